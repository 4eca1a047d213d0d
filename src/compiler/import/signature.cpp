#include "compiler/import/signature.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/fail.h"
#include "plan/outcome.h"

namespace falcon::compiler {
namespace {

using plan::PictureLayout;

/// A matrix or a flat vector with sides shorter than this is not taken for a picture.
constexpr uint32_t kSmallestImpliedSide = 8;

plan::ElementType element_type(const OnnxInput& input) {
  switch (input.type) {
    case DataType::float32:
    case DataType::bfloat16:
      return plan::ElementType::float32;
    case DataType::float16:
      return plan::ElementType::float16;
    case DataType::float64:
      return plan::ElementType::float64;
    case DataType::uint8:
      return plan::ElementType::uint8;
    case DataType::int8:
      return plan::ElementType::int8;
    default:
      fail<ModelError>("input \"{}\" must be a tensor of floating-point numbers or of bytes",
                       printable(input.name));
  }
}

/// A vector has no batch dimension, and neither has a picture that the model itself gives one.
bool has_batch(const OnnxFile& file, const OnnxInput& input) {
  if (!input.dims) return true;
  if (input.dims->size() <= 1) return false;
  if (input.dims->size() != 3 || input.dims->front() <= 1) return true;
  return std::ranges::none_of(file.graph.nodes, [&](const OnnxNode& node) {
    return node.type == "Unsqueeze" && !node.inputs.empty() && node.inputs[0] == input.name;
  });
}

Dims sample_dims(const OnnxInput& input, bool batched, const std::vector<uint32_t>& given) {
  Dims wanted(given.begin(), given.end());
  const Dims own = input.dims ? Dims(input.dims->begin() + (batched ? 1 : 0), input.dims->end())
                              : Dims(std::max<size_t>(given.size(), 1), 0);
  if (given.empty()) {
    if (std::ranges::count(own, 0) == 0) return own.empty() ? Dims{1} : own;
    fail<ModelError>(
        "input \"{}\" has open dimensions; give them with --input-shape, in the "
        "model's layout and without the batch",
        printable(input.name));
  }
  const auto suits = [](int64_t fixed, int64_t dim) {
    return dim > 0 && (fixed == 0 || fixed == dim);
  };
  if (!std::ranges::equal(own, wanted, suits)) {
    fail<UsageError>(
        "--input-shape {} does not suit the model's input, which is {} without the "
        "batch (0 is open)",
        describe(wanted), describe(own));
  }
  return wanted;
}

bool is_channel_count(uint32_t count) {
  return count == 1 || count == 3;
}

void find_picture(plan::InputSpec& spec) {
  const std::vector<uint32_t>& dims = spec.dimensions;
  const auto set = [&](PictureLayout layout, const Shape& picture) {
    spec.preprocessing.layout = layout;
    spec.preprocessing.picture = picture;
  };
  if (dims.size() == 3 && is_channel_count(dims[0])) {
    set(PictureLayout::channels_first, {dims[0], dims[1], dims[2]});
  } else if (dims.size() == 3 && is_channel_count(dims[2])) {
    set(PictureLayout::channels_last, {dims[2], dims[0], dims[1]});
  } else if (dims.size() == 2 && std::ranges::min(dims) >= kSmallestImpliedSide) {
    set(PictureLayout::channels_first, {1, dims[0], dims[1]});
  } else if (dims.size() == 1) {
    for (const uint32_t channels : {3U, 1U}) {
      const auto side = static_cast<uint32_t>(std::lround(std::sqrt(1.0 * dims[0] / channels)));
      if (side >= kSmallestImpliedSide && channels * side * side == dims[0]) {
        set(PictureLayout::channels_first, {channels, side, side});
      }
    }
  }
}

Shape first_tensor_shape(const plan::InputSpec& spec, const Dims& dims) {
  const plan::Preprocessing& preprocessing = spec.preprocessing;
  const auto length = [&](size_t first, size_t end) {
    return static_cast<uint32_t>(product(dims, first, end));
  };
  const size_t rank = dims.size();
  if (rank == 1) return {length(0, 1), 1, 1};
  // With one channel, both layouts are the same in memory.
  if (preprocessing.layout == PictureLayout::channels_last && preprocessing.picture.channels == 1) {
    return preprocessing.picture;
  }
  return {length(0, 1), length(1, rank - 1), length(rank - 1, rank)};
}

bool is_one_of(const std::string& type, std::initializer_list<std::string_view> types) {
  return std::ranges::find(types, type) != types.end();
}

int64_t axis_of(const OnnxNode& node, int64_t absent) {
  const auto axis = node.attributes.find("axis");
  if (axis == node.attributes.end() || !axis->second.value) return absent;
  return axis->second.value->size() == 1 ? axis->second.value->integer(0) : absent;
}

}  // namespace

ModelInput find_input(const OnnxFile& file, const std::vector<uint32_t>& given_shape) {
  if (file.inputs.size() != 1) {
    fail<ModelError>("the model has {} inputs, but a prediction takes just one",
                     file.inputs.size());
  }
  const OnnxInput& input = file.inputs[0];
  const bool batched = has_batch(file, input);
  ModelInput result;
  result.name = input.name;
  result.dims = sample_dims(input, batched, given_shape);
  if (batched && input.dims) result.batch = std::max<int64_t>(input.dims->front(), 1);
  try {
    checked_size({result.batch});
    checked_size(result.dims);
  } catch (const ModelError& error) {
    fail<ModelError>("input \"{}\" {}", printable(input.name), error.what());
  }
  result.spec.dimensions.assign(result.dims.begin(), result.dims.end());
  result.spec.type = element_type(input);
  find_picture(result.spec);
  result.spec.shape = first_tensor_shape(result.spec, result.dims);
  if (batched) result.dims.insert(result.dims.begin(), 1);
  return result;
}

ModelOutput find_output(const OnnxGraph& graph) {
  if (graph.outputs.empty()) fail<ModelError>("the model has no output");
  ModelOutput plain{graph.outputs[0]};
  std::string name = graph.outputs[0];
  bool after_log = false;
  for (auto node = graph.nodes.rbegin(); node != graph.nodes.rend(); ++node) {
    if (node->outputs.empty() || node->outputs[0] != name || node->inputs.empty()) continue;
    name = node->inputs[0];
    if (node->type == "Softmax") return {name, &*node};
    if (!after_log && is_one_of(node->type, {"LogSoftmax", "Sigmoid"})) return {name, &*node};
    if (node->type == "ArgMax" && !plain.last) {
      plain = {name, &*node};
    } else if (node->type == "Log" && !after_log) {
      after_log = true;
    } else if (!is_one_of(node->type, {"Identity", "Reshape", "Flatten", "Squeeze", "Unsqueeze",
                                       "Cast", "Dropout", "QuantizeLinear", "DequantizeLinear"})) {
      break;
    }
  }
  return plain;
}

plan::Head::Kind head_kind(const ModelOutput& output, const Dims& scores, int64_t opset) {
  using Kind = plan::Head::Kind;
  const int64_t count = product(scores, 0, scores.size());
  if (count < 1 || count > static_cast<int64_t>(plan::kMaxClasses)) {
    fail<ModelError>("the model gives {} values, but a prediction has from 1 to {} scores", count,
                     plan::kMaxClasses);
  }
  const OnnxNode* last = output.last;
  if (!last) return count == 1 ? Kind::binary : Kind::softmax;
  if (last->type == "Sigmoid") return count == 1 ? Kind::binary : Kind::sigmoids;

  // Before opset 13, a softmax ran over its axis and all later ones.
  const bool to_the_end =
      opset < 13 && last->type != "ArgMax" && !last->attributes.contains("opset");
  const int64_t rank = std::ssize(scores);
  int64_t axis = axis_of(*last, last->type == "ArgMax" ? 0 : to_the_end ? 1 : -1);
  if (axis < 0) axis += rank;
  if (count == 1 || axis < 0 || axis >= rank ||
      product(scores, axis, to_the_end ? rank : axis + 1) != count) {
    fail<ModelError>(
        "node \"{}\" ({}) must compare all scores of a sample, and at least two, but "
        "runs along axis {} of {}",
        last->name, last->type, axis, describe(scores));
  }
  return Kind::softmax;
}

}  // namespace falcon::compiler
