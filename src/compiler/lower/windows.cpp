#include "compiler/lower/windows.h"

#include <algorithm>

#include "base/bytes.h"

namespace falcon::compiler {
namespace {

constexpr uint32_t kSmallestBound = 3;
constexpr uint32_t kBoundStep = 4;

int64_t extent_of(const Taps& filter) {
  return int64_t{filter.taps - 1} * filter.dilation + 1;
}

bool fits(const Taps& filter, uint32_t inputs, uint32_t outputs, uint32_t bound) {
  const plan::Window window = public_window(filter, inputs, outputs, bound);
  return filter.start >= window.start &&
         filter.start + extent_of(filter) <= window.start + int64_t{window.extent};
}

}  // namespace

plan::Window public_window(const Taps& filter, uint32_t inputs, uint32_t outputs, uint32_t bound) {
  if (bound == 0) return {filter.start, static_cast<uint32_t>(extent_of(filter)), filter.stride};
  const int64_t travel = int64_t{outputs - 1} * filter.stride;
  const int64_t centred = (inputs - travel - bound) >> 1;
  // Offsets outside [-travel, inputs) read only padding. The importer has dropped such taps.
  const int64_t start = std::max(centred, -travel);
  const int64_t end =
      std::min<int64_t>(centred + static_cast<int64_t>(round_up(bound, filter.stride)), inputs);
  return {static_cast<int32_t>(start), static_cast<uint32_t>(end - start), filter.stride};
}

uint32_t find_filter_bound(const Graph& graph) {
  uint32_t bound = kSmallestBound;
  for (const Node& node : graph.nodes) {
    const auto* convolution = node.as<Convolution>();
    if (!convolution) continue;
    const Shape& input = graph.shape(node.inputs[0]);
    const auto holds = [&] {
      return fits(convolution->rows, input.height, node.shape.height, bound) &&
             fits(convolution->columns, input.width, node.shape.width, bound);
    };
    // A larger bound's windows contain a smaller one's, so earlier filters still fit.
    while (!holds()) bound += kBoundStep;
  }
  return bound;
}

}  // namespace falcon::compiler
