#pragma once

#include <vector>

#include "compiler/lower/scales.h"
#include "model/model.h"

namespace falcon::compiler {

/// The private integers of each step.
std::vector<model::Parameters> quantize(const Draft& draft, const Calibration& calibration,
                                        const Scales& scales);

/// What a tensor's integers hold beyond real · scale.
int32_t rounding_half(const Draft& draft, TensorId tensor);

}  // namespace falcon::compiler
