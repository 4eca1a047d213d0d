#pragma once

#include <filesystem>
#include <string>
#include <variant>

#include "input/array.h"
#include "input/arrays/npz.h"
#include "input/picture.h"

namespace falcon::input {

/// An .npz file, and the name of the array in it that holds the samples.
struct Archive {
  NpzFile file;
  std::string samples;
};

/// Reads a file of any supported kind, which its content decides. "data.npz:name" picks an array.
/// Throws InputError, with the path first.
std::variant<Picture, Array, Archive> read_input_file(const std::filesystem::path& path);

/// The name of the array with the classes of the archive's samples. Throws InputError.
std::string find_labels(const Archive& archive);

}  // namespace falcon::input
