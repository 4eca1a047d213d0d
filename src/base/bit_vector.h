#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/bytes.h"

namespace falcon {

/// A string of bits, packed from the lowest bit of each word up. Bits past the end are zero.
class BitVector {
 public:
  BitVector() = default;
  explicit BitVector(size_t size, bool value = false);
  /// The first `size` bits of the given memory.
  BitVector(size_t size, ByteView bytes);

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool operator[](size_t index) const { return (words_[index / 64] >> (index % 64) & 1) != 0; }
  void set(size_t index, bool value);

  /// Whoever writes through words() or bytes() calls clear_tail() afterwards.
  std::span<uint64_t> words() { return words_; }
  std::span<const uint64_t> words() const { return words_; }
  ByteSpan bytes() { return writable_bytes_of(words_).first(divide_up(size_, 8)); }
  ByteView bytes() const { return bytes_of(words_).first(divide_up(size_, 8)); }
  void clear_tail();

  BitVector slice(size_t first, size_t count) const;
  void append(const BitVector& other);

  BitVector& operator^=(const BitVector& other);
  BitVector& operator&=(const BitVector& other);
  friend BitVector operator^(BitVector left, const BitVector& right) {
    return std::move(left ^= right);
  }
  friend BitVector operator&(BitVector left, const BitVector& right) {
    return std::move(left &= right);
  }
  bool operator==(const BitVector&) const = default;

 private:
  size_t size_ = 0;
  std::vector<uint64_t> words_;
};

/// Swaps bit j of rows[i] with bit i of rows[j].
void transpose(std::span<uint64_t, 64> rows);

/// Bit-slices: element j of the result holds bit j of every value, for j < width.
template <typename Word>
std::vector<BitVector> to_bit_planes(std::span<const Word> values, size_t width);

/// The inverse of to_bit_planes, for 1 to 64 planes.
std::vector<uint64_t> from_bit_planes(std::span<const BitVector> planes);

}  // namespace falcon
