#pragma once

#include <span>
#include <vector>

#include "compiler/graph/graph.h"

namespace falcon::compiler {

/// The convolution of one sample, with its bias. Each sum is taken in one fixed order, without
/// fused operations, so every CPU gives the same bits.
std::vector<float> convolve(const Convolution& convolution, std::span<const float> input,
                            const Shape& input_shape, const Shape& output_shape);

}  // namespace falcon::compiler
