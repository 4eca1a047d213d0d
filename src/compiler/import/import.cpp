#include "compiler/import/import.h"

#include <algorithm>
#include <set>

#include "base/fail.h"
#include "compiler/import/operators.h"
#include "compiler/import/signature.h"
#include "compiler/limits.h"

namespace falcon::compiler {
namespace {

constexpr size_t kMaxListedNodes = 200;

Operators all_operators() {
  Operators all;
  for (const auto family :
       {activation_operators, arithmetic_operators, constant_operators, linear_operators,
        movement_operators, pooling_operators, quantized_operators, reshaping_operators}) {
    all.merge(family());
  }
  return all;
}

/// The names that a node reads, those within its branches included.
void collect_reads(const OnnxNode& node, std::vector<std::string>& reads) {
  reads.insert(reads.end(), node.inputs.begin(), node.inputs.end());
  if (reads.size() > kMaxNodes) fail<ModelError>("node \"{}\" reads too many tensors", node.name);
  for (const auto& [name, attribute] : node.attributes) {
    if (!attribute.graph) continue;
    reads.insert(reads.end(), attribute.graph->outputs.begin(), attribute.graph->outputs.end());
    for (const OnnxNode& inner : attribute.graph->nodes) {
      reads.emplace_back();  // so that the limit also bounds the time
      collect_reads(inner, reads);
    }
  }
}

/// A node that the scores depend on.
struct Task {
  const OnnxNode* node;
  std::vector<std::string> last_reads;
};

std::vector<Task> schedule(const OnnxGraph& graph, const std::string& scores) {
  std::set<std::string> needed = {scores};
  const auto is_needed = [&](const std::string& name) {
    return !name.empty() && needed.contains(name);
  };
  std::vector<Task> tasks;
  for (auto node = graph.nodes.rbegin(); node != graph.nodes.rend(); ++node) {
    if (std::ranges::none_of(node->outputs, is_needed)) continue;
    std::vector<std::string> reads;
    collect_reads(*node, reads);
    std::erase_if(reads, [&](const std::string& name) { return !needed.insert(name).second; });
    tasks.push_back({&*node, std::move(reads)});
  }
  std::ranges::reverse(tasks);
  return tasks;
}

/// Walks the nodes in order. After a node fails, those that depend on it are still checked as far
/// as that is possible without their inputs, so that the owner hears of all faults at once.
class Importer {
 public:
  Importer(OnnxFile& file, const ModelInput& input)
      : opset_(file.opset),
        batch_(input.batch),
        held_limit_(kMaxHeldValues + 4 * file.stored_values),
        builder_(input.spec.shape, held_limit_) {
    for (auto& [name, value] : file.graph.initializers) define(name, std::move(value));
    define(input.name, view_input(input));
  }

  void run(const std::vector<Task>& tasks) {
    for (const Task& task : tasks) {
      visit(*task.node);
      for (const std::string& name : task.last_reads) forget(name);
    }
    if (problems_.empty()) return;
    if (problems_.size() == 1) fail<ModelError>("{}; see docs/operators.md", problems_[0]);
    std::string list;
    for (size_t i = 0; i < std::min(problems_.size(), kMaxListedNodes); ++i) {
      list += "\n  " + problems_[i];
    }
    if (problems_.size() > kMaxListedNodes) list += "\n  ...";
    fail<ModelError>("{} nodes cannot be compiled; see docs/operators.md:{}", problems_.size(),
                     list);
  }

  const Value& scores(const std::string& name) const {
    const auto found = values_.find(name);
    if (found == values_.end() || !found->second.secret) {
      fail<ModelError>("the output \"{}\" does not depend on the input", printable(name));
    }
    return found->second;
  }

  Graph finish(const Value& scores) {
    builder_.set_name("output");
    const std::optional<TensorId> ready = builder_.tensor_in_order(scores);
    builder_.graph().scores =
        ready ? *ready : builder_.arrange(scores, {static_cast<uint32_t>(scores.size()), 1, 1});
    return std::move(builder_.graph());
  }

 private:
  /// A channels-last picture is turned into planes at once; all later transposes then cancel.
  Value view_input(const ModelInput& input) {
    Value value = builder_.view(0, input.dims);
    const plan::Preprocessing& preprocessing = input.spec.preprocessing;
    if (preprocessing.layout != plan::PictureLayout::channels_last) return value;
    builder_.set_name("input");
    const size_t last = value.rank() - 1;
    const Value planes = move_axis(value, last, 0);
    return move_axis(builder_.view(builder_.arrange(planes, preprocessing.picture), planes.dims), 0,
                     last);
  }

  void forget(const std::string& name) {
    const auto found = values_.find(name);
    if (found == values_.end()) return;
    held_ -= found->second.size();
    values_.erase(found);
  }

  void define(const std::string& name, Value value) {
    forget(name);
    held_ += value.size();
    if (held_ > held_limit_) fail<LimitError>("needs too many values at one time");
    values_[name] = std::move(value);
  }

  bool is_secret(const std::string& name) const {
    if (const auto lost = lost_.find(name); lost != lost_.end()) return lost->second;
    const auto found = values_.find(name);
    return found != values_.end() && found->second.secret;
  }

  void visit(const OnnxNode& node) {
    try {
      if (++visited_ > 4 * kMaxNodes) fail<LimitError>("takes the graph beyond its limit of nodes");
      const auto is_lost = [&](const std::string& name) { return lost_.contains(name); };
      const bool readable = std::ranges::none_of(node.inputs, is_lost);
      if (node.type == "If" && !node.inputs.empty() && !is_secret(node.inputs[0])) {
        if (readable) return take_branch(node);
      } else if (const Operator& kind = find_operator(node); readable) {
        return import(node, kind);
      }
    } catch (const LimitError& error) {
      fail<LimitError>("node \"{}\" ({}) {}", node.name, node.type, error.what());
    } catch (const ModelError& error) {
      problems_.push_back(fmt::format("node \"{}\" ({}) {}", node.name, node.type, error.what()));
    }
    lose_outputs(node);
  }

  void lose_outputs(const OnnxNode& node) {
    const bool secret =
        node.type != "Shape" && node.type != "Size" &&
        std::ranges::any_of(node.inputs, [&](const std::string& name) { return is_secret(name); });
    for (const std::string& name : node.outputs) {
      if (!name.empty()) lost_[name] = secret;
    }
  }

  const Operator& find_operator(const OnnxNode& node) const {
    using enum Operator::Secrets;
    if (node.type == "Softmax" || node.type == "LogSoftmax" || node.type == "ArgMax") {
      fail<ModelError>("is supported only at the end of the model");
    }
    const auto found = operators_.find(node.type);
    if (found == operators_.end()) fail<ModelError>("has no private protocol");
    const Operator::Secrets allowed = found->second.secrets;
    size_t secrets = 0;
    for (size_t i = 0; i < node.inputs.size() && allowed != any; ++i) {
      if (!is_secret(node.inputs[i])) continue;
      if (allowed == none) fail<ModelError>("has no private protocol");
      if (++secrets > 1 || i > (allowed == first_or_second ? 1 : 0)) {
        fail<ModelError>("has no private protocol unless its input {} is a constant", i + 1);
      }
    }
    return found->second;
  }

  const Value& read(const std::string& name) const {
    const auto found = values_.find(name);
    if (found != values_.end()) return found->second;
    fail<ModelError>("reads \"{}\", which is not known by then or cannot be computed privately",
                     printable(name));
  }

  Call prepare(const OnnxNode& node, bool keeps_quantum) {
    builder_.set_name(node.name);
    Call call{node, {}, builder_, opset_, batch_};
    size_t size = 0;
    for (const std::string& name : node.inputs) {
      call.inputs.emplace_back();
      if (name.empty()) continue;
      size += read(name).size();
      if (size > held_limit_) fail<LimitError>("needs too many values at one time");
      call.inputs.back() = keeps_quantum ? read(name) : quantized_integers(builder_, read(name));
    }
    return call;
  }

  void import(const OnnxNode& node, const Operator& kind) {
    Call call = prepare(node, kind.keeps_quantum);
    std::vector<Value> outputs = {kind.import(call)};
    outputs.insert(outputs.end(), call.more_outputs.begin(), call.more_outputs.end());
    for (size_t i = 0; i < std::min(outputs.size(), node.outputs.size()); ++i) {
      made_ += outputs[i].size();
      if (made_ > kMaxTotalValues) fail<LimitError>("takes the network beyond its limit of values");
      define(node.outputs[i], std::move(outputs[i]));
    }
  }

  /// Exporters leave an If where a shape decides, as for a squeeze.
  void take_branch(const OnnxNode& node) {
    const bool condition = prepare(node, true).scalar(0) != 0;
    const auto branch = node.attributes.find(condition ? "then_branch" : "else_branch");
    if (branch == node.attributes.end() || !branch->second.graph)
      fail<ModelError>("lacks a branch");
    if (branches_ >= kMaxNesting) fail<LimitError>("is nested too deep");
    const OnnxGraph& graph = *branch->second.graph;
    for (const auto& [name, value] : graph.initializers) define(name, value);
    ++branches_;
    for (const OnnxNode& inner : graph.nodes) visit(inner);
    --branches_;
    for (size_t i = 0; i < std::min(graph.outputs.size(), node.outputs.size()); ++i) {
      visit({"Identity", node.name, {graph.outputs[i]}, {node.outputs[i]}});
    }
  }

  const Operators operators_ = all_operators();
  int64_t opset_;
  int64_t batch_;
  size_t held_limit_;
  Builder builder_;

  std::map<std::string, Value> values_;
  /// The tensors that a failed node has left unknown, and whether each is a secret.
  std::map<std::string, bool> lost_;
  std::vector<std::string> problems_;
  size_t held_ = 0;
  size_t made_ = 0;
  size_t visited_ = 0;
  size_t branches_ = 0;
};

}  // namespace

Network import_network(OnnxFile file, const std::vector<uint32_t>& input_shape) {
  if (file.opset < 1) fail<ModelError>("the model does not say which ONNX opset it uses");
  file.graph.nodes = expand_quantized_nodes(std::move(file.graph.nodes));
  const ModelInput input = find_input(file, input_shape);
  const ModelOutput output = find_output(file.graph);
  Importer importer(file, input);
  importer.run(schedule(file.graph, output.scores));

  const Value& scores = importer.scores(output.scores);
  const plan::Head::Kind head = head_kind(output, scores.dims, file.opset);
  if (input.batch > 1 && scores.rank() > 1 && scores.dims[0] != 1) {
    fail<ModelError>("the model is tied to its batch size of {}; export it for one sample",
                     input.batch);
  }
  Network network{importer.finish(scores), input.spec, head, {}};
  if (file.graph.outputs.size() > 1) {
    network.notices.push_back(
        fmt::format("the model has {} outputs; only the first, \"{}\", is used",
                    file.graph.outputs.size(), printable(file.graph.outputs[0])));
  }
  return network;
}

}  // namespace falcon::compiler
