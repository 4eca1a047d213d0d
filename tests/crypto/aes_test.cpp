#include "crypto/aes.h"

#include <gtest/gtest.h>

#include <array>
#include <set>

#include "base/cpu.h"
#include "crypto/derive.h"
#include "crypto/random.h"
#include "crypto/tweaks.h"

namespace falcon::crypto {
namespace {

Block from_hex(const std::string& text) {
  std::array<uint8_t, 16> bytes{};
  for (size_t i = 0; i < 16; ++i) bytes[i] = std::stoi(text.substr(2 * i, 2), nullptr, 16);
  return std::bit_cast<Block>(bytes);
}

TEST(Aes, ScalarTwinGivesThePublishedVectors) {
  // FIPS 197, appendices B and C.1.
  EXPECT_EQ(scalar::aes_encrypt(from_hex("2b7e151628aed2a6abf7158809cf4f3c"),
                                from_hex("3243f6a8885a308d313198a2e0370734")),
            from_hex("3925841d02dc09fbdc118597196a0b32"));
  EXPECT_EQ(scalar::aes_encrypt(from_hex("000102030405060708090a0b0c0d0e0f"),
                                from_hex("00112233445566778899aabbccddeeff")),
            from_hex("69c4e0d86a7b0430d8cdb78070b4c55a"));
}

TEST(Aes, CounterModeEqualsItsTwinOnEveryTarget) {
  const Block key = Random(Block{1, 2}).block();
  for_each_cpu_target([&] {
    for (const size_t size : {0, 1, 7, 31, 32, 33, 100}) {
      std::vector<Block> got(size);
      std::vector<Block> expected(size);
      aes_counter(key, 0xfffffff0, got);
      scalar::aes_counter(key, 0xfffffff0, expected);
      EXPECT_EQ(got, expected) << cpu_target() << ", " << size << " blocks";
    }
  });
}

TEST(Aes, HashEqualsItsTwinOnEveryTarget) {
  Random random(Block{3, 4});
  const auto input = random.values<Block>(3 * kHashGroup);
  const Block offset = random.block();
  const Block tweak{~uint64_t{5}, 77};  // the low half wraps on the way
  std::vector<Block> plain(input.size());
  std::vector<Block> shifted(input.size());
  scalar::aes_hash(tweak, input, {}, plain.data());
  scalar::aes_hash(tweak, input, offset, shifted.data());
  for_each_cpu_target([&] {
    auto first = input;
    aes_hash(tweak, first, first.data());
    EXPECT_EQ(first, plain) << cpu_target();
    first = input;
    std::vector<Block> second(input.size());
    aes_hash_pair(tweak, first, offset, first.data(), second.data());
    EXPECT_EQ(first, plain) << cpu_target();
    EXPECT_EQ(second, shifted) << cpu_target();
  });
}

TEST(Tweaks, EqualBlocksNeverHashAlike) {
  Tweaks tweaks({9, 9});
  std::set<uint64_t> hashes;
  for (const size_t size : {32, 96, 64}) {
    std::vector<Block> blocks(size, Block{1, 1});
    aes_hash(tweaks.take(size), blocks, blocks.data());
    for (const Block& block : blocks) hashes.insert(block.low);
  }
  EXPECT_EQ(hashes.size(), 32 + 96 + 64);
}

TEST(Random, NeverRepeatsItsStream) {
  Random random(Block{5, 6});
  std::set<uint64_t> seen;
  size_t count = 0;
  for (const size_t size : {1, 3, 1000, 2, 513}) {
    for (const uint64_t word : random.values<uint64_t>(size)) seen.insert(word);
    seen.insert(random.block().low);
    count += size + 1;
  }
  EXPECT_EQ(seen.size(), count);
  EXPECT_NE(Random().block(), Random().block());
}

TEST(Derive, SeparatesPurposesAndParts) {
  const Bytes bytes{1, 2, 3};
  const ByteView view = bytes;
  EXPECT_NE(derive_block("a", {view}), derive_block("b", {view}));
  EXPECT_NE(derive_block("a", {view.first(1), view.last(2)}),
            derive_block("a", {view.first(2), view.last(1)}));
}

}  // namespace
}  // namespace falcon::crypto
