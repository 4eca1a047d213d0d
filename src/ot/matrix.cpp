#include "ot/matrix.h"

#include <cstring>

#include "base/cpu.h"
#include "crypto/aes.h"

namespace falcon::ot {
namespace {

// Each row's number takes its low 16 bits from a word of the key stream. If it has more, they come
// from a quarter of one of the words that follow.
constexpr size_t kEntries = std::tuple_size_v<Columns>;
constexpr size_t kQuarter = kEntries / 4;
constexpr size_t kWordsPerBlock = sizeof(crypto::Block) / sizeof(uint16_t);
static_assert(kLpnSets.front().secret_bits >= 16 && kLpnSets.back().secret_bits <= 20);

uint32_t word(const crypto::Block* stream, size_t index) {
  uint16_t value = 0;
  std::memcpy(&value, reinterpret_cast<const char*>(stream) + index * sizeof value, sizeof value);
  return value;
}

FALCON_VECTORIZED void to_rows(const crypto::Block* __restrict stream, size_t secret_bits,
                               uint32_t* __restrict rows) {
  if (secret_bits == 16) {
    for (size_t i = 0; i < kEntries; ++i) rows[i] = word(stream, i) * kRowBytes;
    return;
  }
  const uint32_t mask = (1U << secret_bits) - 1;
  for (uint32_t quarter = 0; quarter < 4; ++quarter) {
    for (size_t j = 0, i = quarter * kQuarter; j < kQuarter; ++j, ++i)
      rows[i] =
          ((word(stream, i) | word(stream, kEntries + j) >> 4 * quarter << 16) & mask) * kRowBytes;
  }
}

}  // namespace

Columns matrix_piece(const crypto::Block& key, size_t secret_bits, size_t piece) {
  std::array<crypto::Block, (kEntries + kQuarter) / kWordsPerBlock> stream;
  const size_t blocks = secret_bits == 16 ? kEntries / kWordsPerBlock : stream.size();
  crypto::aes_counter(key, piece * blocks, std::span(stream).first(blocks));
  Columns columns;
  to_rows(stream.data(), secret_bits, columns.data());
  return columns;
}

}  // namespace falcon::ot
