#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "base/bytes.h"
#include "base/fail.h"
#include "crypto/aes.h"
#include "crypto/portable.h"

// Eight blocks, each under its own key, lie in eight vectors as in Käsper and Schwabe (ePrint
// 2009/129): vector b holds bit b of all their bytes. Its byte 4·column + row belongs to that cell
// of the state, with one bit for each block.
//
// The rounds are fixsliced, after Adomnicai and Peyrin (ePrint 2020/1123): ShiftRows is never
// done. After round r a cell lies r·row columns further right than it should, and MixColumns and
// the round key look for it there.

namespace falcon::crypto::portable {
namespace {

using Vector = uint32_t __attribute__((vector_size(16)));
using ByteVector = signed char __attribute__((vector_size(16)));
/// For each cell, the one that it takes its byte from.
using Permutation = std::array<uint8_t, 16>;

constexpr size_t kLanes = 8;
constexpr size_t kRounds = 10;
/// Eight blocks, or their eight slices.
using State = std::array<Vector, kLanes>;
using Schedule = std::array<State, kRounds + 1>;

#define FALCON_INLINE [[gnu::always_inline]] inline

/// Calls body(0) to body(7). Only code without loops keeps a state in registers.
template <typename Body>
FALCON_INLINE void for_each_lane(const Body& body) {
#pragma GCC unroll 8
  for (size_t lane = 0; lane < kLanes; ++lane) body(lane);
}

/// Takes each cell from `rows` further down, and `columns + skew · row` further right.
constexpr Permutation shifted_by(size_t rows, size_t columns, size_t skew) {
  Permutation sources{};
  for (size_t cell = 0; cell < 16; ++cell) {
    const size_t row = cell % 4;
    sources[cell] = 4 * ((cell / 4 + columns + skew * row) % 4) + (row + rows) % 4;
  }
  return sources;
}

struct Round {
  Permutation one_below;
  Permutation two_below;
  Permutation skewed;  ///< from the true places to where the cells lie
  Permutation straight;
  Permutation rotated_last_column;
};

constexpr auto kRoundTable = [] {
  std::array<Round, kRounds + 1> rounds{};
  for (size_t r = 0; r <= kRounds; ++r) {
    rounds[r] = {shifted_by(1, r, 0),
                 shifted_by(2, 2 * r, 0),
                 shifted_by(0, 0, 3 * r),
                 shifted_by(0, 0, r),
                 {13, 14, 15, 12, 13, 14, 15, 12, 13, 14, 15, 12, 13, 14, 15, 12}};
  }
  return rounds;
}();

/// The sources come from a table: V8 would build a constant anew, in five instructions, each time.
FALCON_INLINE Vector permute(Vector vector, Vector sources) {
  const auto bytes = std::bit_cast<ByteVector>(vector);
  const auto indices = std::bit_cast<ByteVector>(sources);
#ifdef __wasm_relaxed_simd__
  // It is "relaxed" only for indices beyond 15.
  return std::bit_cast<Vector>(__builtin_wasm_relaxed_swizzle_i8x16(bytes, indices));
#else
  ByteVector result{};
  for (size_t i = 0; i < 16; ++i) result[i] = bytes[indices[i]];
  return std::bit_cast<Vector>(result);
#endif
}

template <typename Sixteen>
Vector to_vector(const Sixteen& bytes) {
  return std::bit_cast<Vector>(bytes);
}

template <size_t kDistance>
FALCON_INLINE void swap_bits(State& state, uint32_t mask) {
  for_each_lane([&](size_t low) {
    if ((low & kDistance) != 0) return;
    const Vector difference = ((state[low] >> kDistance) ^ state[low + kDistance]) & mask;
    state[low + kDistance] ^= difference;
    state[low] ^= difference << kDistance;
  });
}

/// Bit j of a byte in vector i changes places with bit i of that byte in vector j.
FALCON_INLINE void transpose(State& state) {
  swap_bits<1>(state, 0x55555555);
  swap_bits<2>(state, 0x33333333);
  swap_bits<4>(state, 0x0f0f0f0f);
}

/// SubBytes, by the circuit of Boyar and Peralta (ePrint 2009/191), with their names for the wires.
FALCON_INLINE void substitute(State& state) {
  const auto [x7, x6, x5, x4, x3, x2, x1, x0] = state;
  // clang-format off
  const Vector y14 = x3 ^ x5, y13 = x0 ^ x6, y9 = x0 ^ x3, y8 = x0 ^ x5, t0 = x1 ^ x2,
      y1 = t0 ^ x7, y4 = y1 ^ x3, y12 = y13 ^ y14, y2 = y1 ^ x0, y5 = y1 ^ x6, y3 = y5 ^ y8,
      t1 = x4 ^ y12, y15 = t1 ^ x5, y20 = t1 ^ x1, y6 = y15 ^ x7, y10 = y15 ^ t0, y11 = y20 ^ y9,
      y7 = x7 ^ y11, y17 = y10 ^ y11, y19 = y10 ^ y8, y16 = t0 ^ y11, y21 = y13 ^ y16,
      y18 = x0 ^ y16;
  const Vector t2 = y12 & y15, t3 = y3 & y6, t4 = t3 ^ t2, t5 = y4 & x7, t6 = t5 ^ t2,
      t7 = y13 & y16, t8 = y5 & y1, t9 = t8 ^ t7, t10 = y2 & y7, t11 = t10 ^ t7, t12 = y9 & y11,
      t13 = y14 & y17, t14 = t13 ^ t12, t15 = y8 & y10, t16 = t15 ^ t12, t17 = t4 ^ t14,
      t18 = t6 ^ t16, t19 = t9 ^ t14, t20 = t11 ^ t16, t21 = t17 ^ y20, t22 = t18 ^ y19,
      t23 = t19 ^ y21, t24 = t20 ^ y18;
  // The inverse in GF(16).
  const Vector t25 = t21 ^ t22, t26 = t21 & t23, t27 = t24 ^ t26, t28 = t25 & t27, t29 = t28 ^ t22,
      t30 = t23 ^ t24, t31 = t22 ^ t26, t32 = t31 & t30, t33 = t32 ^ t24, t34 = t23 ^ t33,
      t35 = t27 ^ t33, t36 = t24 & t35, t37 = t36 ^ t34, t38 = t27 ^ t36, t39 = t29 & t38,
      t40 = t25 ^ t39;
  const Vector t41 = t40 ^ t37, t42 = t29 ^ t33, t43 = t29 ^ t40, t44 = t33 ^ t37, t45 = t42 ^ t41,
      z0 = t44 & y15, z1 = t37 & y6, z2 = t33 & x7, z3 = t43 & y16, z4 = t40 & y1, z5 = t29 & y7,
      z6 = t42 & y11, z7 = t45 & y17, z8 = t41 & y10, z9 = t44 & y12, z10 = t37 & y3,
      z11 = t33 & y4, z12 = t43 & y13, z13 = t40 & y5, z14 = t29 & y2, z15 = t42 & y9,
      z16 = t45 & y14, z17 = t41 & y8;
  const Vector t46 = z15 ^ z16, t47 = z10 ^ z11, t48 = z5 ^ z13, t49 = z9 ^ z10, t50 = z2 ^ z12,
      t51 = z2 ^ z5, t52 = z7 ^ z8, t53 = z0 ^ z3, t54 = z6 ^ z7, t55 = z16 ^ z17, t56 = z12 ^ t48,
      t57 = t50 ^ t53, t58 = z4 ^ t46, t59 = z3 ^ t54, t60 = t46 ^ t57, t61 = z14 ^ t57,
      t62 = t52 ^ t58, t63 = t49 ^ t58, t64 = z4 ^ t59, t65 = t61 ^ t62, t66 = z1 ^ t63,
      t67 = t64 ^ t65, s3 = t53 ^ t66;
  // clang-format on
  // The constant 0x63 is left to the round keys: MixColumns keeps it as it is.
  state = {t48 ^ t60, t56 ^ t62, t47 ^ t65, t51 ^ t66, s3, t55 ^ t67, t64 ^ s3, t59 ^ t63};
}

/// All ones if the constant has that bit.
constexpr uint32_t spread(uint32_t constant, size_t bit) {
  return -(constant >> bit & 1);
}

/// With a, b, c, d down a column: 2·(a ⊕ b) ⊕ b ⊕ (c ⊕ d).
FALCON_INLINE void mix_columns(State& state, const Round& round) {
  const Vector one_below = to_vector(round.one_below);
  const Vector two_below = to_vector(round.two_below);
  const Vector top = state[7] ^ permute(state[7], one_below);
  Vector carried{};
  for_each_lane([&](size_t bit) {
    const Vector below = permute(state[bit], one_below);
    const Vector sum = state[bit] ^ below;
    state[bit] = below ^ permute(sum, two_below) ^ carried ^ (top & spread(0x1b, bit));
    carried = sum;
  });
}

Schedule expand(State keys) {
  constexpr std::array<uint8_t, kRounds> kConstants = {1, 2, 4, 8, 16, 32, 64, 128, 0x1b, 0x36};
  transpose(keys);
  Schedule schedule;
  schedule[0] = keys;
  for (size_t round = 1; round <= kRounds; ++round) {
    State substituted = keys;
    substitute(substituted);
    const Vector rotated = to_vector(kRoundTable[round].rotated_last_column);
    const Vector skewed = to_vector(kRoundTable[round].skewed);
    for_each_lane([&](size_t bit) {
      Vector& key = keys[bit];
      key ^= __builtin_shufflevector(Vector{}, key, 3, 4, 5, 6);
      key ^= __builtin_shufflevector(Vector{}, key, 2, 3, 4, 5);
      key ^= permute(substituted[bit], rotated) ^ spread(0x63, bit);
      key ^= spread(kConstants[round - 1], bit) & 0xff;
      schedule[round][bit] = permute(key, skewed) ^ spread(0x63, bit);
    });
  }
  return schedule;
}

/// A round is one long chain. So the states take each step in turn, and the processor overlaps
/// them.
[[gnu::noinline]] void encrypt(const Schedule& schedule, std::span<State> states) {
  const auto step = [states](const auto& change) {
    for (State& stored : states) {
      State state = stored;
      change(state);
      stored = state;
    }
  };
  const auto add_key = [&](State& state, size_t round) {
    for_each_lane([&](size_t bit) { state[bit] ^= schedule[round][bit]; });
  };
  step([&](State& state) {
    transpose(state);
    add_key(state, 0);
  });
  for (size_t round = 1;; ++round) {
    step([](State& state) { substitute(state); });
    if (round == kRounds) break;
    step([&](State& state) {
      mix_columns(state, kRoundTable[round]);
      add_key(state, round);
    });
  }
  step([&](State& state) {
    add_key(state, kRounds);
    transpose(state);
    const Vector straight = to_vector(kRoundTable[kRounds].straight);
    for_each_lane([&](size_t i) { state[i] = permute(state[i], straight); });
  });
}

/// A lane has one key. So eight keys take two groups, a state for each position; four keys stand
/// in two lanes each, with the first and the second half of their positions.
template <size_t kGroups>
void hash_groups(const Schedule& schedule, const Block* input, const Block& offset, Block* output) {
  constexpr size_t kHalf = kGroups * kHashGroup / 2;
  const auto index = [](size_t state, size_t lane) {
    return lane / kHashKeysPerGroup * kHalf + state * kHashKeysPerGroup + lane % kHashKeysPerGroup;
  };
  std::array<State, kHalf / kHashKeysPerGroup> mixed;
  std::array<State, mixed.size()> blocks;
  for (size_t i = 0; i < blocks.size(); ++i) {
    for_each_lane([&](size_t lane) {
      const Vector x = to_vector(input[index(i, lane)]) ^ to_vector(offset);
      mixed[i][lane] = __builtin_shufflevector(x, x, 2, 3, 0, 1) ^ (x & Vector{0, 0, ~0U, ~0U});
      const auto position = static_cast<uint32_t>(index(i, lane) % kHashGroup / kHashKeysPerGroup);
      blocks[i][lane] = mixed[i][lane] ^ Vector { position };
    });
  }
  encrypt(schedule, blocks);
  for (size_t i = 0; i < blocks.size(); ++i) {
    for_each_lane([&](size_t lane) {
      output[index(i, lane)] = std::bit_cast<Block>(blocks[i][lane] ^ mixed[i][lane]);
    });
  }
}

}  // namespace

void aes_counter(const Block& key, uint64_t first, std::span<Block> output) {
  std::array<State, 8> states;
  states[0].fill(to_vector(key));
  const Schedule schedule = expand(states[0]);
  while (!output.empty()) {
    const size_t count = std::min(output.size(), states.size() * kLanes);
    const std::span used(states.data(), divide_up(count, kLanes));
    for (State& state : used)
      for_each_lane([&](size_t lane) { state[lane] = to_vector(Block{first++, 0}); });
    encrypt(schedule, used);
    std::memcpy(static_cast<void*>(output.data()), states.data(), count * sizeof(Block));
    output = output.subspan(count);
  }
}

void aes_hash(const Block& tweak, size_t size, std::span<const HashJob> jobs) {
  static_assert(kHashGroup == 32 && kLanes == 2 * kHashKeysPerGroup);
  require(size % kHashGroup == 0, "whole groups are hashed");
  for (size_t done = 0; done < size; done += 2 * kHashGroup) {
    const bool has_two = size - done > kHashGroup;
    const uint64_t first_key = tweak.low + done / kHashGroup * kHashKeysPerGroup;
    State keys;
    for_each_lane([&](size_t lane) {
      keys[lane] =
          to_vector(Block{first_key + (has_two ? lane : lane % kHashKeysPerGroup), tweak.high});
    });
    const Schedule schedule = expand(keys);
    const auto hash = has_two ? hash_groups<2> : hash_groups<1>;
    for (const auto& [input, output, offset] : jobs)
      hash(schedule, input + done, offset != nullptr ? *offset : Block{}, output + done);
  }
}

}  // namespace falcon::crypto::portable
