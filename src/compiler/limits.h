#pragma once

#include <cstddef>
#include <cstdint>

#include "falcon/error.h"

// What the compiler spends on a file's word. Each limit is checked before the memory is taken.

namespace falcon::compiler {

/// The most that protobuf can parse. External weight files may add as much again.
inline constexpr size_t kMaxFileBytes = (size_t{1} << 31) - 1;
/// After functions have been inlined.
inline constexpr size_t kMaxNodes = size_t{1} << 16;
/// Of functions that call functions, and of branches within branches.
inline constexpr size_t kMaxNesting = 16;
inline constexpr size_t kMaxRank = 8;
/// Of one tensor that the file does not store.
inline constexpr size_t kMaxComputedValues = size_t{1} << 24;
/// How many values, beyond a few copies of those that the file stores, may be held at one time.
inline constexpr size_t kMaxHeldValues = size_t{1} << 26;
/// Of all tensors that the nodes compute, together.
inline constexpr size_t kMaxTotalValues = size_t{1} << 30;
/// Multiplications and comparisons for one sample. VGG-19 has less than a third of this.
inline constexpr double kMaxWork = 0x1p36;

/// The network as a whole is too large, so there is no point in looking at its other nodes.
class LimitError : public ModelError {
 public:
  using ModelError::ModelError;
};

}  // namespace falcon::compiler
