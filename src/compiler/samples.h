#pragma once

#include <filesystem>

#include "compiler/lower/calibrate.h"
#include "plan/input_spec.h"

namespace falcon::compiler {

/// At most `most` samples, evenly spread over pictures or an array. Those that cannot be read are
/// left out, with a warning. Throws InputError if none can.
Samples read_samples(const std::filesystem::path& path, const plan::InputSpec& spec, size_t most,
                     std::vector<std::string>& warnings);

/// Made-up pictures, or noise for a model that takes none. Always the same ones.
Samples synthetic_samples(const plan::InputSpec& spec, size_t count);

}  // namespace falcon::compiler
