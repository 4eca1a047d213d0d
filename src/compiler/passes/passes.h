#pragma once

#include "compiler/graph/graph.h"

// Rewrites that keep what a graph computes and make it cheaper to compute privately. None of them
// looks at a weight to decide anything, since the plan must not depend on weights.

namespace falcon::compiler {

/// Finds activations that an exporter has spelled out, such as x · sigmoid(x).
Graph fuse_activations(const Graph& graph);

/// Folds each affine map into the convolution before or after it, where there is one.
Graph fold_affine_maps(Graph graph);

/// Moves max pooling ahead of the activation where that is cheaper.
Graph pool_before_activations(Graph graph);

/// Whether comparing accumulators and rescaling the winners costs no more than rescaling first.
bool cheaper_on_accumulators(const MaxPool& pool, const Shape& input, const Shape& output);

inline Graph optimize(Graph graph) {
  return pool_before_activations(fold_affine_maps(fuse_activations(prune(std::move(graph)))));
}

}  // namespace falcon::compiler
