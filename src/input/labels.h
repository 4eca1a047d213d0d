#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace falcon::input {

/// The class names in a text with one name a line, as UTF-8 without control characters.
/// Throws InputError.
std::vector<std::string> parse_labels(ByteView text);

/// Reads a file of class names. Throws InputError, also if there are not `class_count` of them.
std::vector<std::string> read_labels(const std::filesystem::path& path, size_t class_count);

}  // namespace falcon::input
