#pragma once

#include <cstddef>
#include <cstdint>

namespace falcon::plan {

/// The shape of one sample's tensor, stored channel by channel, then row by row.
/// A vector of n values is n × 1 × 1.
struct Shape {
  uint32_t channels = 1;
  uint32_t height = 1;
  uint32_t width = 1;

  size_t plane() const { return size_t{height} * width; }
  size_t size() const { return channels * plane(); }
  bool operator==(const Shape&) const = default;
};

}  // namespace falcon::plan
