#include "crypto/aes.h"

#include <algorithm>

#include "base/fail.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "crypto/aes.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#if HWY_IS_ASAN
// Forced unrolling of instrumented code takes Clang minutes.
#undef HWY_UNROLL
#define HWY_UNROLL(factor)
#endif

HWY_BEFORE_NAMESPACE();
namespace falcon::crypto::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

void counter(const Block& key, uint64_t first, std::span<Block> output) {
  scalar::aes_counter(key, first, output);
}
void hash(const Block& tweak, std::span<const Block> input, Block* output) {
  scalar::aes_hash(tweak, input, {}, output);
}
void hash_pair(const Block& tweak, std::span<const Block> input, const Block& offset, Block* plain,
               Block* shifted) {
  scalar::aes_hash(tweak, input, offset, shifted);
  scalar::aes_hash(tweak, input, {}, plain);
}

#else

namespace hn = hwy::HWY_NAMESPACE;

// Without vector AES a wide vector would only be taken apart again.
constexpr size_t kBlocks = HWY_TARGET == HWY_AVX3_DL ? 4 : 1;
// Eight independent vectors hide the latency of a round.
constexpr size_t kVectors = kHashGroup / kHashKeysPerGroup;
constexpr hn::FixedTag<uint64_t, 2 * kBlocks> kWords;
constexpr hn::FixedTag<uint8_t, 16 * kBlocks> kBytes;
using Vector = hn::Vec<decltype(kWords)>;

HWY_INLINE Vector broadcast(const Block& block) {
  return hn::LoadDup128(kWords, &block.low);
}

/// The blocks start, start + 1, ..., counting in the low half.
HWY_INLINE Vector count_from(const Block& start) {
  alignas(64) static constexpr uint64_t kSteps[8] = {0, 0, 1, 0, 2, 0, 3, 0};
  return hn::Add(broadcast(start), hn::Load(kWords, kSteps));
}

HWY_INLINE Vector round(Vector state, Vector key) {
  return hn::BitCast(kWords, hn::AESRound(hn::BitCast(kBytes, state), hn::BitCast(kBytes, key)));
}

HWY_INLINE Vector last_round(Vector state, Vector key) {
  return hn::BitCast(kWords,
                     hn::AESLastRound(hn::BitCast(kBytes, state), hn::BitCast(kBytes, key)));
}

/// One step of the key schedule, for a different key in each block. With the rotated last word in
/// all four columns ShiftRows changes nothing, so a last round is SubWord and the round constant.
HWY_INLINE Vector next_key(Vector key, size_t number) {
  static constexpr uint32_t kConstants[10] = {1, 2, 4, 8, 16, 32, 64, 128, 0x1b, 0x36};
  const hn::Repartition<uint32_t, decltype(kWords)> columns;
  const Vector rotated = hn::TableLookupBytes(key, hn::Set(kWords, 0x0c0f0e0d0c0f0e0d));
  const Vector word =
      last_round(rotated, hn::BitCast(kWords, hn::Set(columns, kConstants[number])));
  key = hn::Xor(key, hn::ShiftLeftBytes<4>(kWords, key));
  return hn::Xor(hn::Xor(key, hn::ShiftLeftBytes<8>(kWords, key)), word);
}

HWY_INLINE Vector sigma(Vector x) {
  return hn::Xor(hn::Shuffle01(x), hn::And(x, broadcast({0, ~uint64_t{0}})));
}

void counter(const Block& key, uint64_t first, std::span<Block> output) {
  Vector keys[11] = {broadcast(key)};
  for (size_t i = 0; i < 10; ++i) keys[i + 1] = next_key(keys[i], i);
  const Vector step = broadcast({kBlocks, 0});
  Vector counters = count_from({first, 0});
  Block tail[kVectors * kBlocks];
  for (size_t done = 0; done < output.size(); done += std::size(tail)) {
    Vector states[kVectors];
    for (Vector& state : states) {
      state = hn::Xor(counters, keys[0]);
      counters = hn::Add(counters, step);
    }
    HWY_UNROLL(9)
    for (size_t i = 1; i < 10; ++i) {
      for (Vector& state : states) state = round(state, keys[i]);
    }
    const size_t left = output.size() - done;
    Block* target = left < std::size(tail) ? tail : &output[done];
    for (size_t v = 0; v < kVectors; ++v) {
      hn::StoreU(last_round(states[v], keys[10]), kWords, &target[v * kBlocks].low);
    }
    if (target == tail) std::copy_n(tail, left, &output[done]);
  }
}

/// Hashes x into outputs[0] and, if kSides is 2, x ⊕ offset into outputs[1].
template <size_t kSides>
HWY_INLINE void hash_sides(const Block& tweak, std::span<const Block> input, const Block& offset,
                           Block* const (&outputs)[kSides]) {
  static constexpr Block kPositions[kVectors] = {{0, 0}, {1, 0}, {2, 0}, {3, 0},
                                                 {4, 0}, {5, 0}, {6, 0}, {7, 0}};
  const Vector offsets[2] = {hn::Zero(kWords), sigma(broadcast(offset))};
  const Vector step = broadcast({kBlocks, 0});
  Vector keys = count_from(tweak);
  for (size_t group = 0; group < input.size(); group += kHashGroup) {
    for (size_t first = group; first < group + kHashKeysPerGroup; first += kBlocks) {
      Vector key = keys;
      keys = hn::Add(keys, step);
      Vector mixed[kVectors];
      Vector states[kSides][kVectors];
      for (size_t v = 0; v < kVectors; ++v) {
        mixed[v] = sigma(hn::LoadU(kWords, &input[first + v * kHashKeysPerGroup].low));
        const Vector placed = hn::Xor(mixed[v], hn::LoadDup128(kWords, &kPositions[v].low));
        for (size_t s = 0; s < kSides; ++s)
          states[s][v] = hn::Xor(placed, hn::Xor(key, offsets[s]));
      }
      HWY_UNROLL(9)
      for (size_t i = 0; i < 9; ++i) {
        key = next_key(key, i);
        for (auto& side : states) {
          for (Vector& state : side) state = round(state, key);
        }
      }
      key = next_key(key, 9);
      for (size_t s = 0; s < kSides; ++s) {
        for (size_t v = 0; v < kVectors; ++v) {
          hn::StoreU(last_round(states[s][v], hn::Xor(mixed[v], hn::Xor(key, offsets[s]))), kWords,
                     &outputs[s][first + v * kHashKeysPerGroup].low);
        }
      }
    }
  }
}

void hash(const Block& tweak, std::span<const Block> input, Block* output) {
  hash_sides<1>(tweak, input, {}, {output});
}

void hash_pair(const Block& tweak, std::span<const Block> input, const Block& offset, Block* plain,
               Block* shifted) {
  hash_sides<2>(tweak, input, offset, {plain, shifted});
}

#endif

}  // namespace falcon::crypto::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace falcon::crypto {

HWY_EXPORT(counter);
HWY_EXPORT(hash);
HWY_EXPORT(hash_pair);

void aes_counter(const Block& key, uint64_t first, std::span<Block> output) {
  HWY_DYNAMIC_DISPATCH(counter)(key, first, output);
}

void aes_hash(const Block& tweak, std::span<const Block> input, Block* output) {
  require(input.size() % kHashGroup == 0, "whole groups are hashed");
  HWY_DYNAMIC_DISPATCH(hash)(tweak, input, output);
}

void aes_hash_pair(const Block& tweak, std::span<const Block> input, const Block& offset,
                   Block* plain, Block* shifted) {
  require(input.size() % kHashGroup == 0, "whole groups are hashed");
  HWY_DYNAMIC_DISPATCH(hash_pair)(tweak, input, offset, plain, shifted);
}

}  // namespace falcon::crypto
#endif
