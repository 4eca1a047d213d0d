#pragma once

#include <span>
#include <vector>

#include "model/model.h"

namespace falcon::model {

/// The integer reference's Linear step, without its offsets: the schoolbook sum mod 2^32.
std::vector<int32_t> convolve(const plan::Linear& linear, const Filters& filters,
                              const plan::Shape& input_shape, std::span<const int32_t> input,
                              const plan::Shape& output_shape);

}  // namespace falcon::model
