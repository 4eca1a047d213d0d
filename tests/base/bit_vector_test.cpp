#include "base/bit_vector.h"

#include <gtest/gtest.h>

#include <random>

namespace falcon {
namespace {

TEST(BitVector, SlicesAndJoinsAtAnyPosition) {
  std::mt19937 random(1);
  BitVector whole(200);
  for (size_t i = 0; i < whole.size(); ++i) whole.set(i, random() % 2 == 0);
  for (size_t cut = 0; cut <= whole.size(); ++cut) {
    const BitVector tail = whole.slice(cut, whole.size() - cut);
    for (size_t i = 0; i < tail.size(); ++i) ASSERT_EQ(tail[i], whole[cut + i]);
    BitVector joined = whole.slice(0, cut);
    joined.append(tail);
    ASSERT_EQ(joined, whole) << cut;
  }
}

TEST(BitVector, PlanesHoldTheBitsOfEachValue) {
  std::mt19937_64 random(2);
  std::vector<uint64_t> values(131);
  for (uint64_t& value : values) value = random();
  const auto planes = to_bit_planes<uint64_t>(values, 64);
  for (size_t bit = 0; bit < 64; ++bit) {
    for (size_t i = 0; i < values.size(); ++i)
      ASSERT_EQ(planes[bit][i], (values[i] >> bit & 1) != 0);
  }
  EXPECT_EQ(from_bit_planes(planes), values);
}

}  // namespace
}  // namespace falcon
