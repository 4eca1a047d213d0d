#pragma once

#include "compiler/compile.h"
#include "plan/input_spec.h"

namespace falcon::compiler {

/// Completes `spec.preprocessing` from the options. Throws UsageError.
void choose_preprocessing(plan::InputSpec& spec, const Options& options);

/// The input's scale is this times a power of two, which makes 8-bit pixels exact where it can.
double input_scale_base(const plan::InputSpec& spec);

}  // namespace falcon::compiler
