#include "crypto/portable.h"

#include <gtest/gtest.h>

#include "crypto/aes.h"
#include "crypto/field.h"
#include "crypto/random.h"

namespace falcon::crypto {
namespace {

TEST(Portable, AesCounterModeEqualsTheNativeOne) {
  Random random(Block{5, 6});
  for (const size_t size : {0, 1, 7, 8, 9, 63, 64, 65, 1001}) {
    const Block key = random.block();
    std::vector<Block> got(size);
    std::vector<Block> expected(size);
    portable::aes_counter(key, 0xfffffffc, got);
    aes_counter(key, 0xfffffffc, expected);
    EXPECT_EQ(got, expected) << size << " blocks";
  }
}

TEST(Portable, AesHashEqualsTheNativeOneAlsoInPlace) {
  Random random(Block{7, 8});
  for (const size_t groups : {0, 1, 2, 3, 64}) {
    std::vector<Block> blocks = random.values<Block>(groups * kHashGroup);
    const Block offset = random.block();
    const Block tweak{~uint64_t{5}, random.block().high};  // the low half wraps on the way
    std::vector<Block> plain(blocks.size());
    std::vector<Block> shifted(blocks.size());
    aes_hash_pair(tweak, blocks, offset, plain.data(), shifted.data());

    std::vector<Block> got(blocks.size());
    portable::aes_hash(tweak, blocks.size(), std::array{HashJob{blocks.data(), got.data()}});
    EXPECT_EQ(got, plain) << groups << " groups";
    portable::aes_hash(tweak, blocks.size(),
                       std::array{HashJob{blocks.data(), got.data(), &offset},
                                  HashJob{blocks.data(), blocks.data()}});
    EXPECT_EQ(blocks, plain) << groups << " groups";
    EXPECT_EQ(got, shifted) << groups << " groups";
  }
}

TEST(Portable, InnerProductEqualsTheNativeOne) {
  Random random(Block{9, 10});
  for (const size_t size : {0, 1, 2, 3, 4, 5, 1001}) {
    const std::vector<Block> left = random.values<Block>(size);
    const std::vector<Block> right = random.values<Block>(size);
    EXPECT_EQ(portable::inner_product(left, right), inner_product(left, right)) << size << " terms";
  }
  // The last bucket of each byte, and the longest reduction.
  const std::vector<Block> ones(3, {~uint64_t{0}, ~uint64_t{0}});
  EXPECT_EQ(portable::inner_product(ones, ones), inner_product(ones, ones));
}

}  // namespace
}  // namespace falcon::crypto
