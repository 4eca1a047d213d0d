#include <array>
#include <bit>

#include "crypto/aes.h"

namespace falcon::crypto::scalar {
namespace {

using State = std::array<uint8_t, 16>;

constexpr uint8_t times_two(uint8_t value) {
  return value << 1 ^ (value >> 7) * 0x1b;
}

/// The inverse in GF(2^8), then the affine map. 3 generates the field's group.
constexpr std::array<uint8_t, 256> kSubstitution = [] {
  std::array<uint8_t, 256> powers{1};
  for (size_t i = 1; i < 256; ++i) powers[i] = powers[i - 1] ^ times_two(powers[i - 1]);
  std::array<uint8_t, 256> table{0x63};
  for (size_t i = 0; i < 255; ++i) {
    const uint8_t x = powers[255 - i];
    table[powers[i]] =
        x ^ std::rotl(x, 1) ^ std::rotl(x, 2) ^ std::rotl(x, 3) ^ std::rotl(x, 4) ^ 0x63;
  }
  return table;
}();

void advance_key(State& key, uint8_t round_constant) {
  key[0] ^= round_constant;
  for (size_t i = 0; i < 4; ++i) key[i] ^= kSubstitution[key[12 + (i + 1) % 4]];
  for (size_t i = 4; i < 16; ++i) key[i] ^= key[i - 4];
}

State substitute_and_shift(const State& state) {
  State result{};
  for (size_t i = 0; i < 16; ++i) result[i] = kSubstitution[state[(i + 4 * (i % 4)) % 16]];
  return result;
}

State mix_columns(const State& state) {
  State result{};
  for (size_t i = 0; i < 16; ++i) {
    const auto below = [&](size_t rows) { return state[i / 4 * 4 + (i + rows) % 4]; };
    result[i] = times_two(below(0) ^ below(1)) ^ below(1) ^ below(2) ^ below(3);
  }
  return result;
}

}  // namespace

Block aes_encrypt(const Block& key, const Block& plaintext) {
  auto round_key = std::bit_cast<State>(key);
  auto state = std::bit_cast<State>(plaintext ^ key);
  uint8_t round_constant = 1;
  for (int round = 1; round <= 10; ++round) {
    advance_key(round_key, round_constant);
    round_constant = times_two(round_constant);
    state = substitute_and_shift(state);
    if (round < 10) state = mix_columns(state);
    for (size_t i = 0; i < 16; ++i) state[i] ^= round_key[i];
  }
  return std::bit_cast<Block>(state);
}

void aes_counter(const Block& key, uint64_t first, std::span<Block> output) {
  for (size_t i = 0; i < output.size(); ++i) output[i] = aes_encrypt(key, {first + i, 0});
}

void aes_hash(const Block& tweak, std::span<const Block> input, const Block& offset,
              Block* output) {
  for (size_t i = 0; i < input.size(); ++i) {
    const Block key{tweak.low + i / kHashGroup * kHashKeysPerGroup + i % kHashKeysPerGroup,
                    tweak.high};
    const Block x = input[i] ^ offset;
    const Block mixed{x.high, x.high ^ x.low};
    const Block position{i % kHashGroup / kHashKeysPerGroup, 0};
    output[i] = aes_encrypt(key, mixed ^ position) ^ mixed;
  }
}

}  // namespace falcon::crypto::scalar
