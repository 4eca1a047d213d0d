#pragma once

#include "model/model.h"

namespace falcon::model {

inline constexpr size_t kMaxWeights = size_t{1} << 28;
inline constexpr size_t kMaxWeightsPerFilter = size_t{1} << 22;

/// Throws ModelError unless the plan is valid and each step has just the parameters that
/// model/model.h describes.
void validate(const Model& model);

}  // namespace falcon::model
