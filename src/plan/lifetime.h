#pragma once

#include <vector>

#include "plan/plan.h"

namespace falcon::plan {

/// For each step, the tensors that nothing reads after it. The head's tensor is in no list.
std::vector<std::vector<TensorId>> expiring_tensors(const Plan& plan);

}  // namespace falcon::plan
