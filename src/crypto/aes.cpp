#include "crypto/aes.h"

#include <algorithm>

#include "base/cpu.h"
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

// Eight independent vectors hide the latency of a round.
constexpr size_t kVectors = kHashGroup / kHashKeysPerGroup;

/// AES on vectors of kBlocks blocks.
template <size_t kBlocks>
struct Cipher {
  static constexpr hn::FixedTag<uint64_t, 2 * kBlocks> kWords{};
  static constexpr hn::FixedTag<uint8_t, 16 * kBlocks> kBytes{};
  using Vector = hn::Vec<decltype(kWords)>;

  static HWY_INLINE Vector broadcast(const Block& block) {
    return hn::LoadDup128(kWords, &block.low);
  }

  /// The blocks start, start + 1, ..., counting in the low half.
  static HWY_INLINE Vector count_from(const Block& start) {
    alignas(64) static constexpr uint64_t kSteps[8] = {0, 0, 1, 0, 2, 0, 3, 0};
    return hn::Add(broadcast(start), hn::Load(kWords, kSteps));
  }

  // Highway has no target for AVX2 with vector AES, so those two instructions are spelled out.
  static HWY_INLINE Vector round(Vector state, Vector key) {
    if constexpr (kBlocks == 2) {
      asm("vaesenc %1, %0, %0" : "+x"(state.raw) : "x"(key.raw));
      return state;
    } else {
      return hn::BitCast(kWords,
                         hn::AESRound(hn::BitCast(kBytes, state), hn::BitCast(kBytes, key)));
    }
  }

  static HWY_INLINE Vector last_round(Vector state, Vector key) {
    if constexpr (kBlocks == 2) {
      asm("vaesenclast %1, %0, %0" : "+x"(state.raw) : "x"(key.raw));
      return state;
    } else {
      return hn::BitCast(kWords,
                         hn::AESLastRound(hn::BitCast(kBytes, state), hn::BitCast(kBytes, key)));
    }
  }

  /// One step of the key schedule, for a different key in each block. With the rotated last word in
  /// all four columns ShiftRows changes nothing, so a last round is SubWord and the round constant.
  static HWY_INLINE Vector next_key(Vector key, size_t number) {
    static constexpr uint32_t kConstants[10] = {1, 2, 4, 8, 16, 32, 64, 128, 0x1b, 0x36};
    const hn::Repartition<uint32_t, decltype(kWords)> columns;
    const Vector rotated = hn::TableLookupBytes(key, hn::Set(kWords, 0x0c0f0e0d0c0f0e0d));
    const Vector word =
        last_round(rotated, hn::BitCast(kWords, hn::Set(columns, kConstants[number])));
    key = hn::Xor(key, hn::ShiftLeftBytes<4>(kWords, key));
    return hn::Xor(hn::Xor(key, hn::ShiftLeftBytes<8>(kWords, key)), word);
  }

  static HWY_INLINE Vector sigma(Vector x) {
    return hn::Xor(hn::Shuffle01(x), hn::And(x, broadcast({0, ~uint64_t{0}})));
  }

  static HWY_NOINLINE void counter(const Block& key, uint64_t first, std::span<Block> output) {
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

  /// Hashes the kVectors vectors that lie kHashKeysPerGroup blocks apart, each XOR `offset`, which
  /// has been through σ.
  static HWY_INLINE void hash_under(const Vector (&keys)[11], const Block* input, Vector offset,
                                    Block* output) {
    static constexpr Block kPositions[kVectors] = {{0, 0}, {1, 0}, {2, 0}, {3, 0},
                                                   {4, 0}, {5, 0}, {6, 0}, {7, 0}};
    const Vector first = hn::Xor(keys[0], offset);
    const Vector last = hn::Xor(keys[10], offset);
    Vector mixed[kVectors];
    Vector states[kVectors];
    for (size_t v = 0; v < kVectors; ++v) {
      mixed[v] = sigma(hn::LoadU(kWords, &input[v * kHashKeysPerGroup].low));
      states[v] = hn::Xor(hn::Xor(mixed[v], broadcast(kPositions[v])), first);
    }
    HWY_UNROLL(9)
    for (size_t i = 1; i < 10; ++i) {
      for (Vector& state : states) state = round(state, keys[i]);
    }
    for (size_t v = 0; v < kVectors; ++v) {
      hn::StoreU(last_round(states[v], hn::Xor(mixed[v], last)), kWords,
                 &output[v * kHashKeysPerGroup].low);
    }
  }

  /// Hashes x into `plain` and, unless that is null, x ⊕ offset into `shifted`.
  static HWY_NOINLINE void hash(const Block& tweak, std::span<const Block> input,
                                const Block& offset, Block* plain, Block* shifted) {
    constexpr size_t kSchedules = 4;  // side by side, since each step waits for the last
    const Vector mixed_offset = sigma(broadcast(offset));
    const Vector step = broadcast({kBlocks, 0});
    Vector next = count_from(tweak);
    const size_t keys_needed = input.size() / kVectors;
    for (size_t done = 0; done < keys_needed;) {
      Vector keys[kSchedules][11];
      for (auto& schedule : keys) {
        schedule[0] = next;
        next = hn::Add(next, step);
      }
      HWY_UNROLL(10)
      for (size_t i = 0; i < 10; ++i) {
        for (auto& schedule : keys) schedule[i + 1] = next_key(schedule[i], i);
      }
      for (size_t s = 0; s < kSchedules && done < keys_needed; ++s, done += kBlocks) {
        const size_t first = done / kHashKeysPerGroup * kHashGroup + done % kHashKeysPerGroup;
        if (shifted != nullptr) hash_under(keys[s], &input[first], mixed_offset, shifted + first);
        hash_under(keys[s], &input[first], hn::Zero(kWords), plain + first);
      }
    }
  }
};

/// Without vector AES a wide vector would only be taken apart again.
template <typename Body>
HWY_INLINE void with_widest_cipher(const Body& body) {
  if constexpr (HWY_TARGET == HWY_AVX2) {
    if (has_vector_aes()) return body(Cipher < HWY_TARGET == HWY_AVX2 ? 2 : 1 > ());
  }
  body(Cipher < HWY_TARGET == HWY_AVX3_DL ? 4 : 1 > ());
}

void counter(const Block& key, uint64_t first, std::span<Block> output) {
  with_widest_cipher([&](auto cipher) HWY_ATTR { cipher.counter(key, first, output); });
}

void hash(const Block& tweak, std::span<const Block> input, Block* output) {
  with_widest_cipher([&](auto cipher) HWY_ATTR { cipher.hash(tweak, input, {}, output, nullptr); });
}

void hash_pair(const Block& tweak, std::span<const Block> input, const Block& offset, Block* plain,
               Block* shifted) {
  with_widest_cipher([&](auto cipher)
                         HWY_ATTR { cipher.hash(tweak, input, offset, plain, shifted); });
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
