#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <span>

#include "base/bytes.h"

// Numbers of kBits bits, back to back. Eight of them fill kBits whole bytes.

namespace falcon::he {

constexpr size_t packed_bytes(size_t count, size_t bits) {
  return divide_up(count * bits, 8);
}

/// Writes packed_bytes(values.size(), kBits) bytes. The values must fit.
template <size_t kBits>
void pack(std::span<const uint64_t> values, uint8_t* target) {
  static_assert(kBits >= 8 && kBits <= 56);
  const auto pack_eight = [](const uint64_t* eight, uint8_t* bytes) {  // spills up to 7 bytes
    uint64_t word = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; ++i) {
      word |= eight[i] << (i * kBits % 8);
      std::memcpy(bytes + i * kBits / 8, &word, sizeof word);
      word >>= ((i + 1) * kBits / 8 - i * kBits / 8) * 8;
    }
  };
  for (; values.size() >= 16; values = values.subspan(8), target += kBits)
    pack_eight(values.data(), target);
  std::array<uint64_t, 16> rest{};
  std::array<uint8_t, 2 * kBits + 8> bytes{};
  std::copy(values.begin(), values.end(), rest.begin());
  pack_eight(&rest[0], &bytes[0]);
  pack_eight(&rest[8], &bytes[kBits]);
  std::copy_n(bytes.begin(), packed_bytes(values.size(), kBits), target);
}

template <size_t kBits>
void unpack(const uint8_t* source, std::span<uint64_t> values) {
  const auto unpack_eight = [](const uint8_t* bytes, uint64_t* eight) {  // reads up to 7 more
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; ++i) {
      uint64_t word = 0;
      std::memcpy(&word, bytes + i * kBits / 8, sizeof word);
      eight[i] = word >> (i * kBits % 8) & ((uint64_t{1} << kBits) - 1);
    }
  };
  for (; values.size() >= 16; values = values.subspan(8), source += kBits)
    unpack_eight(source, values.data());
  std::array<uint64_t, 16> rest{};
  std::array<uint8_t, 2 * kBits + 8> bytes{};
  std::copy_n(source, packed_bytes(values.size(), kBits), bytes.begin());
  unpack_eight(&bytes[0], &rest[0]);
  unpack_eight(&bytes[kBits], &rest[8]);
  std::copy_n(rest.begin(), values.size(), values.begin());
}

}  // namespace falcon::he
