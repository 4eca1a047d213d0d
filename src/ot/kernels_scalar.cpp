#include <bit>

#include "ot/kernels.h"

namespace falcon::ot::scalar {

using crypto::Block;

TreeSums split_nodes(Block* parents, std::span<const Block> first_children) {
  TreeSums sums{};
  for (size_t p = 0; p < first_children.size(); ++p) {
    parents[p] ^= first_children[p];
    sums[p % kTreesPerBatch] ^= first_children[p];
  }
  return sums;
}

void add_samples(std::span<const SecretRow> secret, const uint8_t* columns, std::span<Block> sent,
                 Block* received) {
  const size_t bits = std::countr_zero(secret.size());
  for (size_t p = 0; p < sent.size(); ++p) {
    const uint8_t* column = columns + p / 2 * column_bytes(bits);
    sent[p].low &= ~uint64_t{1};
    received[p].low &= ~uint64_t{1};
    for (size_t first = 0; first < kColumnWeight * bits; first += bits) {
      size_t index = 0;
      for (size_t b = 0; b < bits; ++b)
        index |= (column[(first + b) / 8] >> (first + b) % 8 & 1U) << b;
      sent[p] ^= secret[index].sent[p % 2];
      received[p] ^= secret[index].received[p % 2];
    }
  }
}

uint64_t low_bits(const Block* blocks) {
  uint64_t bits = 0;
  for (size_t i = 0; i < 64; ++i) bits |= (blocks[i].low & 1) << i;
  return bits;
}

Nibbles nibbles(const Block* blocks) {
  Nibbles planes{};
  for (size_t i = 0; i < 64; ++i) {
    const auto words = std::bit_cast<std::array<uint32_t, 4>>(blocks[i]);
    for (size_t w = 0; w < 4; ++w) planes[w] |= uint64_t{words[w] >> i % 32 & 1} << i;
  }
  return planes;
}

}  // namespace falcon::ot::scalar
