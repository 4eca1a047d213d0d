#pragma once

#include <bitset>
#include <utility>
#include <vector>

#include "base/bit_vector.h"

namespace falcon::circuit {

/// One secret bit in each of many lanes, as an engine represents it: a share of one bit, or a label
/// of 128. In every engine XOR, and moving lanes about, act on the representation and cost nothing.
class Wires {
 public:
  Wires() = default;
  Wires(BitVector data, size_t lane_bits) : data_(std::move(data)), lane_bits_(lane_bits) {}

  size_t lanes() const { return data_.size() / lane_bits_; }
  const BitVector& data() const { return data_; }

  Wires slice(size_t first, size_t count) const {
    return {data_.slice(first * lane_bits_, count * lane_bits_), lane_bits_};
  }
  void append(const Wires& other) {
    lane_bits_ = other.lane_bits_;
    data_.append(other.data_);
  }

  friend Wires operator^(Wires left, const Wires& right) {
    left.data_ ^= right.data_;
    return left;
  }

 private:
  BitVector data_;
  size_t lane_bits_ = 1;
};

/// One secret unsigned number in each lane, lowest bit first.
using Number = std::vector<Wires>;

/// A set of bit positions.
using Positions = std::bitset<64>;

}  // namespace falcon::circuit
