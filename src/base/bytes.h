#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <span>
#include <vector>

namespace falcon {

static_assert(std::endian::native == std::endian::little,
              "words go to the wire and to files as they lie in memory");

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;
using ByteSpan = std::span<uint8_t>;
__extension__ using Uint128 = unsigned __int128;

/// The memory of a contiguous range, to read.
template <typename Range>
ByteView bytes_of(const Range& range) {
  return {reinterpret_cast<const uint8_t*>(std::data(range)),
          std::size(range) * sizeof(*std::data(range))};
}

/// The memory of a contiguous range, to write.
template <typename Range>
ByteSpan writable_bytes_of(Range&& range) {
  return {reinterpret_cast<uint8_t*>(std::data(range)),
          std::size(range) * sizeof(*std::data(range))};
}

template <typename T>
ByteView bytes_of_value(const T& value) {
  return bytes_of(std::span(&value, 1));
}

template <typename T>
ByteSpan writable_bytes_of_value(T& value) {
  return writable_bytes_of(std::span(&value, 1));
}

constexpr size_t divide_up(size_t value, size_t divisor) {
  return (value + divisor - 1) / divisor;
}

constexpr size_t round_up(size_t value, size_t multiple) {
  return divide_up(value, multiple) * multiple;
}

}  // namespace falcon
