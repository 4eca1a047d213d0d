#pragma once

#include "compiler/compile.h"
#include "compiler/lower/scales.h"

namespace falcon::compiler {

/// Runs the integer model and its float twin on `count` of the samples. Fills in how they compare,
/// and warns if that is poor.
void compare_with_float(const model::Model& model, const Draft& draft, const Scales& scales,
                        const Samples& samples, size_t count, Report& report);

}  // namespace falcon::compiler
