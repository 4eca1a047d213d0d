#include "compiler/passes/passes.h"

namespace falcon::compiler {

bool cheaper_on_accumulators(const MaxPool& pool, const Shape& input, const Shape& output) {
  // In units of one rescaling, which is about one comparison of accumulators, or two of
  // activations.
  const size_t comparisons = size_t{input.height} * output.width * (pool.columns.taps - 1) +
                             output.plane() * (pool.rows.taps - 1);
  return comparisons + output.plane() <= input.plane() + comparisons / 2;
}

Graph pool_before_activations(Graph graph) {
  const std::vector<uint32_t> readers = count_readers(graph);
  // Backwards, so that a pool can pass several activations.
  for (size_t i = graph.nodes.size(); i-- > 0;) {
    Node& second = graph.nodes[i];
    const TensorId middle = second.inputs[0];
    const auto* pool = second.as<MaxPool>();
    const auto* activation = graph.made_by<Activation>(middle);
    if (!pool || !activation || readers[middle] != 1 || !activation->never_falls()) continue;
    Node& first = graph.nodes[middle - 1];
    if (activation->is_clamp() && !cheaper_on_accumulators(*pool, first.shape, second.shape)) {
      continue;
    }
    std::swap(first.operation, second.operation);
    std::swap(first.name, second.name);
    first.shape = second.shape;
  }
  return graph;
}

}  // namespace falcon::compiler
