#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/fail.h"

namespace falcon::input {

/// Runs `action`, and puts `name` in front of the message of any InputError.
template <typename Action>
auto naming(const std::string& name, const Action& action) {
  try {
    return action();
  } catch (const OutOfRangeError& error) {
    fail<OutOfRangeError>("{}: {}", name, error.what());
  } catch (const InputError& error) {
    fail<InputError>("{}: {}", name, error.what());
  }
}

/// Reads a file or a pipe, and unpacks it if it is gzipped. Throws InputError, naming the file.
Bytes read_input(const std::filesystem::path& path, size_t limit);

/// What a folder holds directly, sorted, without hidden entries. Throws InputError.
std::vector<std::filesystem::path> list_folder(const std::filesystem::path& folder);

/// The files in and below a folder that may be pictures, sorted. Only files that are plainly
/// something else, such as notes and tables, are left out, so that a broken picture is reported.
std::vector<std::filesystem::path> list_pictures(const std::filesystem::path& folder);

bool is_folder(const std::filesystem::path& path);

}  // namespace falcon::input
