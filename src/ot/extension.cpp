#include "ot/extension.h"

#include <algorithm>

#include "base/fail.h"
#include "base/parallel.h"
#include "crypto/aes.h"
#include "crypto/random.h"
#include "ot/base_ot.h"

// Δ is cut into digits of four bits. For each digit d the receiver has 16 seeds, and the sender
// all but seed number d. With r_x the expansion of seed x, the receiver computes
//
//   u = Σ r_x,   v_b = Σ bit_b(x) · r_x,
//
// and the sender w_b = Σ bit_b(x ⊕ d) · r_x = v_b ⊕ bit_b(d) · u, which does not need r_d. The
// receiver then sends what turns each digit's u into the first digit's: these are its choices.

namespace falcon::ot {
namespace {

using crypto::Block;
using Blocks = SecretBuffer<Block>;

constexpr size_t kDigitBits = 4;
constexpr size_t kDigits = 128 / kDigitBits;
constexpr size_t kSeeds = 1 << kDigitBits;

bool bit_of(const Block& block, size_t index) {
  return ((index < 64 ? block.low : block.high) >> index % 64 & 1) != 0;
}

size_t digit_of(const Block& delta, size_t digit) {
  return (digit < kDigits / 2 ? delta.low : delta.high) >> (digit * kDigitBits % 64) & (kSeeds - 1);
}

/// Doubles a level of a GGM tree: node j gets the children j and j + width. Returns the sums of the
/// first and of the second children.
std::array<Block, 2> grow(std::span<Block> nodes, size_t width) {
  std::array<Block, 2> sums{};
  for (size_t j = 0; j < width; ++j) {
    std::array<Block, 2> children{};
    crypto::aes_counter(nodes[j], 0, children);
    for (size_t side = 0; side < 2; ++side) sums[side] ^= nodes[j + side * width] = children[side];
  }
  return sums;
}

/// The receiver's seeds. Each level's two sums go to `message`, under the keys of one base OT.
Blocks plant_seeds(const BaseOts& base, std::span<Block> message) {
  Blocks seeds(kDigits * kSeeds);
  crypto::Random random;
  for (size_t digit = 0; digit < kDigits; ++digit) {
    const auto nodes = std::span(seeds).subspan(digit * kSeeds, kSeeds);
    nodes[0] = random.block();
    for (size_t level = 0; level < kDigitBits; ++level) {
      const size_t bit = digit * kDigitBits + level;
      const auto sums = grow(nodes, size_t{1} << level);
      for (size_t side = 0; side < 2; ++side)
        message[2 * bit + side] = sums[side] ^ base.offered[bit][side];
    }
  }
  return seeds;
}

/// The sender's seeds, of which each digit's own is rubbish. It chose the side opposite to Δ's
/// bit, whose sum gives away the one wrong node on that side.
Blocks recover_seeds(const BaseOts& base, const Block& delta, std::span<const Block> message) {
  Blocks seeds(kDigits * kSeeds, Block{});
  for (size_t digit = 0; digit < kDigits; ++digit) {
    const auto nodes = std::span(seeds).subspan(digit * kSeeds, kSeeds);
    for (size_t level = 0; level < kDigitBits; ++level) {
      const size_t bit = digit * kDigitBits + level;
      const size_t width = size_t{1} << level;
      const size_t side = bit_of(delta, bit) ? 0 : 1;
      const auto sums = grow(nodes, width);
      nodes[digit_of(delta, digit) % width + side * width] ^=
          sums[side] ^ message[2 * bit + side] ^ base.chosen[bit];
    }
  }
  return seeds;
}

void add_to(std::span<Block> sum, std::span<const Block> term, bool factor) {
  for (size_t i = 0; i < sum.size(); ++i) sum[i] ^= term[i].times(factor);
}

/// 128 columns of bits, and one more for each digit: its u.
class Columns {
 public:
  /// The receiver's v. From the sender's seeds it is wrong by r_d in u and where d has a one, which
  /// cancels in w_b = v_b ⊕ bit_b(d) · u.
  Columns(const Blocks& seeds, size_t count)
      : length_(count / 128), blocks_((128 + kDigits) * length_, Block{}) {
    parallel_for(kDigits, [&](size_t digit) {
      Blocks expansion(length_);
      for (size_t x = 0; x < kSeeds; ++x) {
        crypto::aes_counter(seeds[digit * kSeeds + x], 0, expansion);
        add_to(u(digit), expansion, true);
        for (size_t b = 0; b < kDigitBits; ++b) {
          if ((x >> b & 1) != 0) add_to(column(digit * kDigitBits + b), expansion, true);
        }
      }
    });
  }

  std::span<Block> column(size_t index) {
    return std::span(blocks_).subspan(index * length_, length_);
  }
  std::span<Block> u(size_t digit) { return column(128 + digit); }

  void transpose_into(Blocks& rows) {
    for (size_t first = 0; first < rows.size(); first += 64) {
      for (const size_t half : {0, 64}) {
        std::array<uint64_t, 64> square{};
        for (size_t i = 0; i < 64; ++i) {
          const Block& bits = column(half + i)[first / 128];
          square[i] = first % 128 == 0 ? bits.low : bits.high;
        }
        transpose(square);
        for (size_t i = 0; i < 64; ++i)
          (half == 0 ? rows[first + i].low : rows[first + i].high) = square[i];
      }
    }
  }

 private:
  size_t length_;
  Blocks blocks_;
};

size_t message_blocks(size_t count) {
  return 2 * 128 + (kDigits - 1) * (count / 128);
}

}  // namespace

size_t extension_bytes(size_t count) {
  return base_ot_bytes(128) + message_blocks(count) * sizeof(Block);
}

Correlations extend(const Peer& peer, const Block& delta, size_t count) {
  require(count % 128 == 0 && delta.low_bit(), "the count is round and the offset odd");
  const BaseOts base =
      run_base_ots(peer, BitVector(128, bytes_of_value(delta)) ^ BitVector(128, true));
  const auto correction = [&](std::vector<Block>& message, size_t digit) {
    return std::span(message).subspan(2 * 128 + (digit - 1) * (count / 128), count / 128);
  };
  Correlations result(count);

  std::vector<Block> mine(message_blocks(count), Block{});
  Columns receiver(plant_seeds(base, mine), count);
  for (size_t digit = 1; digit < kDigits; ++digit) {
    add_to(correction(mine, digit), receiver.u(0), true);
    add_to(correction(mine, digit), receiver.u(digit), true);
  }
  std::vector<Block> theirs = peer.exchange(mine);
  // Δ's low bit is known to be 1, so column 0 is free to carry the choices.
  std::ranges::copy(receiver.u(0), receiver.column(0).begin());
  receiver.transpose_into(result.received);

  Columns sender(recover_seeds(base, delta, theirs), count);
  for (size_t digit = 1; digit < kDigits; ++digit)
    add_to(sender.u(digit), correction(theirs, digit), true);
  for (size_t bit = 1; bit < 128; ++bit)
    add_to(sender.column(bit), sender.u(bit / kDigitBits), bit_of(delta, bit));
  std::ranges::fill(sender.column(0), Block{});
  sender.transpose_into(result.sent);
  return result;
}

}  // namespace falcon::ot
