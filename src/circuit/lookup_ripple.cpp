#include "circuit/lookup_ripple.h"

#include <array>

namespace falcon::circuit {
namespace {

// Everything here is bit-sliced: a word holds 64 lanes. Bit 0 of an index into a table stands for
// the carry, and bits 1 and 2 for the receiver's two bits.
constexpr size_t kIndexBits = 3;
using Table = std::array<uint64_t, 1 << kIndexBits>;
using Ots = std::span<const ot::NibbleTransfers, kIndexBits>;

constexpr uint64_t bit_of(size_t index, size_t bit) {
  return -static_cast<uint64_t>(index >> bit & 1);
}

constexpr uint64_t majority(uint64_t a, uint64_t b, uint64_t c) {
  return ((a ^ c) & (b ^ c)) ^ c;
}

/// Each key pads the four entries that it helps to select, with a bit of its own for each. An entry
/// that was not chosen thus has at least one pad that the receiver knows nothing of.
constexpr size_t without_bit(size_t index, size_t bit) {
  return (index >> (bit + 1) << bit) | (index & ((size_t{1} << bit) - 1));
}

void add_pads(Table& table, Ots ots) {
  for (size_t x = 0; x < table.size(); ++x) {
    for (size_t j = 0; j < kIndexBits; ++j)
      table[x] ^= ots[j].offered[x >> j & 1][without_bit(x, j)];
  }
}

uint64_t read_chosen(Table table, Ots ots) {
  for (size_t x = 0; x < table.size(); ++x) {
    for (size_t j = 0; j < kIndexBits; ++j) table[x] ^= ots[j].chosen[without_bit(x, j)];
  }
  for (size_t j = kIndexBits; j-- > 0;) {
    for (size_t x = 0; x < size_t{1} << j; ++x)
      table[x] ^= (table[x] ^ table[x + (size_t{1} << j)]) & ots[j].choices;
  }
  return table[0];
}

/// OTs come in pairs, so the lanes are cut in two halves, in which the parties have opposite roles.
class Ripple {
 public:
  Ripple(ot::Supply& supply, std::span<const BitVector* const> mine, bool first_is_carry)
      : peer_(supply.peer()),
        mine_(mine),
        first_is_carry_(first_is_carry),
        steps_(mine.size() / 2),
        half_(divide_up(mine[0]->size(), 128)),
        ots_(supply.take<ot::NibbleTransfers>(steps_ * half_ * kIndexBits)),
        shares_(2 * half_) {}

  BitVector run() {
    const std::vector<uint64_t> flips = peer_.exchange(my_flips());
    const std::vector<uint64_t> last_shares = crypto::Random().values<uint64_t>(half_);
    std::vector<Table> tables(half_);
    for (size_t step = 0; step < steps_; ++step) {
      for (size_t i = 0; i < half_; ++i) {
        const uint64_t next_share =
            step + 1 < steps_ ? ots(step + 1, i)[0].choices : last_shares[i];
        tables[i] = fill_table(step, i, flips, next_share);
        shares_[sending(step) + i] = next_share;
      }
      tables = peer_.exchange(tables);
      for (size_t i = 0; i < half_; ++i)
        shares_[sending(step + 1) + i] = read_chosen(tables[i], ots(step, i));
    }
    return {mine_[0]->size(), bytes_of(shares_)};
  }

 private:
  /// The first word of the half in which this party sends at that step, and receives at the next.
  size_t sending(size_t step) const {
    return (step + static_cast<size_t>(peer_.party())) % 2 * half_;
  }

  Ots ots(size_t step, size_t i) const {
    return ots_.subspan((step * half_ + i) * kIndexBits).first<kIndexBits>();
  }

  uint64_t word(size_t plane, size_t index) const {
    const auto words = mine_[plane]->words();
    return index < words.size() ? words[index] : 0;
  }

  /// For each plane, where this party's bits differ from the random choices that stand for them.
  std::vector<uint64_t> my_flips() const {
    std::vector<uint64_t> flips(mine_.size() * half_);
    for (size_t plane = 0; plane < mine_.size(); ++plane) {
      const size_t step = plane == 0 ? 0 : (plane - 1) / 2;
      for (size_t i = 0; i < half_; ++i)
        flips[plane * half_ + i] =
            word(plane, sending(step + 1) + i) ^ ots(step, i)[plane - 2 * step].choices;
    }
    return flips;
  }

  Table fill_table(size_t step, size_t i, std::span<const uint64_t> flips,
                   uint64_t next_share) const {
    const size_t index = sending(step) + i;
    std::array<uint64_t, 2> carry{shares_[index], ~shares_[index]};  // for each choice of the peer
    if (step == 0) {
      const uint64_t first = word(0, index);
      carry = first_is_carry_ ? std::array{first ^ flips[i], first ^ ~flips[i]}
                              : std::array{first & flips[i], first & ~flips[i]};
    }
    const size_t low = 2 * step + 1;
    Table table{};
    for (size_t x = 0; x < table.size(); ++x) {
      const uint64_t middle =
          majority(word(low, index), flips[low * half_ + i] ^ bit_of(x, 1), carry[x % 2]);
      table[x] =
          majority(word(low + 1, index), flips[(low + 1) * half_ + i] ^ bit_of(x, 2), middle) ^
          next_share;
    }
    add_pads(table, ots(step, i));
    return table;
  }

  const ot::Peer& peer_;
  std::span<const BitVector* const> mine_;
  bool first_is_carry_;
  size_t steps_;
  size_t half_;  ///< in words
  std::span<const ot::NibbleTransfers> ots_;
  std::vector<uint64_t> shares_;
};

}  // namespace

BitVector ripple_by_lookups(ot::Supply& supply, std::span<const BitVector* const> mine,
                            bool first_is_carry) {
  return Ripple(supply, mine, first_is_carry).run();
}

}  // namespace falcon::circuit
