#pragma once

#include <memory>
#include <string>
#include <vector>

#include "input/array.h"

struct zip;

namespace falcon::input {

bool is_npz(ByteView content);

/// A zip archive of .npy files. Only the arrays that are asked for are unpacked. For one thread.
class NpzFile {
 public:
  /// Throws InputError.
  explicit NpzFile(Bytes content);

  /// The arrays, without ".npy".
  const std::vector<std::string>& names() const { return names_; }

  /// Throws InputError.
  Array read(const std::string& name) const;

 private:
  struct Close {
    void operator()(zip* archive) const;
  };

  Bytes content_;
  std::unique_ptr<zip, Close> archive_;  ///< reads from content_
  std::vector<std::string> names_;
};

}  // namespace falcon::input
