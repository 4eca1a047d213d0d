#pragma once

#include "compiler/graph/graph.h"

// Hidden filter sizes: a linear step's public windows follow from its shapes and one bound.

namespace falcon::compiler {

/// The smallest of 3, 7, 11, ... whose windows hold all of the graph's filters.
uint32_t find_filter_bound(const Graph& graph);

/// The public window along one axis. For a bound of zero it is the filter's own.
plan::Window public_window(const Taps& filter, uint32_t inputs, uint32_t outputs, uint32_t bound);

}  // namespace falcon::compiler
