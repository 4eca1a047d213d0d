#include "compiler/lower/resolution.h"

#include <algorithm>
#include <span>

#include "compiler/lower/table.h"
#include "compiler/passes/passes.h"

namespace falcon::compiler {
namespace {

constexpr uint32_t kAny = 0;
constexpr uint32_t kFull = plan::kRescaleShift;
constexpr uint32_t kMiddling = 14;

bool is_delicate(const Node& node) {
  if (const auto* convolution = node.as<Convolution>()) return convolution->groups > 1;
  if (const auto* activation = node.as<Activation>()) {
    return has_table(*activation) || activation->is_power() ||
           activation->kind == Activation::Kind::capped_relu;
  }
  return node.as<Norm>() != nullptr;
}

/// By its channels alone, since the size of its filters is private.
uint32_t shift_for_sums_of(uint32_t channels) {
  return channels <= 16 ? 13 : channels <= 128 ? 14 : 15;
}

bool is_gate(const Graph& graph, TensorId tensor) {
  const auto* activation = graph.made_by<Activation>(tensor);
  return activation && activation->is_gate();
}

/// By how many bits a tensor's values are likely to fall short of its range, since they have their
/// scale from larger ones, from two factors or from a cap.
uint32_t slack_of(const Node& node, std::span<const uint32_t> earlier) {
  if (node.as<Rearrange>()) {
    uint32_t most = 0;
    for (const TensorId part : node.inputs) most = std::max(most, earlier[part]);
    return most;
  }
  if (const auto* product = node.as<Product>()) return product->normalizes ? 0 : 2;
  if (node.as<MeanPool>() && node.shape.plane() == 1) return 3;
  const auto* activation = node.as<Activation>();
  return activation && activation->kind == Activation::Kind::capped_relu ? 2 : 0;
}

/// What a node wants of its input `i`, if `own` is wanted of its output.
uint32_t wish(const Graph& graph, const Node& node, size_t i, uint32_t own) {
  const Shape& input = graph.shape(node.inputs[i]);
  if (const auto* convolution = node.as<Convolution>()) {
    return shift_for_sums_of(input.channels / convolution->groups);
  }
  if (const auto* affine = node.as<Affine>()) {
    return affine->gain.empty() ? kAny : shift_for_sums_of(1);
  }
  if (const auto* activation = node.as<Activation>()) {
    if (activation->is_clamp()) return own;
    return activation->is_power() || has_table(*activation) ? kAny : kFull;
  }
  if (const auto* product = node.as<Product>()) {
    if (product->normalizes) return plan::kFinestShift;
    return is_gate(graph, node.inputs[1 - i]) ? kTableShift : kFull;
  }
  if (const auto* pool = node.as<MaxPool>()) {
    return cheaper_on_accumulators(*pool, input, node.shape) ? own : kFull;
  }
  if (node.as<Norm>()) return plan::kFinestShift;
  // A mean that is taken off should be as fine as what is left.
  if (node.as<Sum>()) return input.size() < node.shape.size() ? own : kAny;
  return node.as<Rearrange>() || own == plan::kFinestShift ? own : kAny;
}

}  // namespace

std::vector<uint32_t> choose_shifts(const Graph& graph) {
  const bool delicate = std::ranges::any_of(graph.nodes, is_delicate);
  std::vector<uint32_t> shifts(graph.tensor_count(), delicate ? kAny : kFull);
  for (TensorId tensor = graph.tensor_count() - 1; tensor > 0; --tensor) {
    const Node& node = graph.maker(tensor);
    for (size_t i = 0; i < node.inputs.size(); ++i) {
      uint32_t& shift = shifts[node.inputs[i]];
      shift = std::max(shift, wish(graph, node, i, shifts[tensor]));
    }
  }
  std::ranges::replace(shifts, kAny, kMiddling);
  std::vector<uint32_t> slack(shifts.size(), 0);
  for (TensorId tensor = 1; tensor < shifts.size(); ++tensor) {
    slack[tensor] = slack_of(graph.maker(tensor), slack);
    if (shifts[tensor] == kFull) continue;
    shifts[tensor] = std::max<uint32_t>(shifts[tensor] - slack[tensor], plan::kFinestShift);
  }
  return shifts;
}

}  // namespace falcon::compiler
