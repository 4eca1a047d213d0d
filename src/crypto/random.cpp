#include "crypto/random.h"

#include <sodium.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "base/buffer.h"
#include "base/fail.h"
#include "crypto/aes.h"

namespace falcon::crypto {

void initialize_sodium() {
  static const int status = sodium_init();
  if (status < 0) fail<Error>("libsodium cannot start: the system gives no randomness");
}

Block system_random_block() {
  initialize_sodium();
  Block block{};
  randombytes_buf(&block, sizeof block);
  return block;
}

Random::~Random() {
  wipe(&key_, sizeof key_);
}

void Random::fill(ByteSpan bytes) {
  std::array<Block, 256> piece;
  const size_t used = std::min(sizeof piece, round_up(bytes.size(), sizeof(Block)));
  while (!bytes.empty()) {
    const size_t size = std::min(bytes.size(), sizeof piece);
    const size_t blocks = divide_up(size, sizeof(Block));
    aes_counter(key_, position_, std::span(piece).first(blocks));
    position_ += blocks;
    std::memcpy(bytes.data(), piece.data(), size);
    bytes = bytes.subspan(size);
  }
  wipe(piece.data(), used);
}

Block Random::block() {
  Block result{};
  aes_counter(key_, position_++, {&result, 1});
  return result;
}

}  // namespace falcon::crypto
