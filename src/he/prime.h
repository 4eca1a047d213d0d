#pragma once

#include <array>
#include <cstdint>

#include "base/bytes.h"
#include "he/parameters.h"

namespace falcon::he {

constexpr uint64_t multiply_mod(uint64_t a, uint64_t b, uint64_t modulus) {
  return static_cast<uint64_t>(Uint128{a} * b % modulus);
}

constexpr uint64_t power_mod(uint64_t base, uint64_t exponent, uint64_t modulus) {
  uint64_t result = 1;
  for (; exponent > 0; exponent /= 2, base = multiply_mod(base, base, modulus)) {
    if (exponent % 2 == 1) result = multiply_mod(result, base, modulus);
  }
  return result;
}

constexpr uint64_t inverse_mod(uint64_t value, uint64_t prime) {
  return power_mod(value, prime - 2, prime);
}

/// The powers of a root of unity that a transform multiplies by, in the forms that kernels need.
///
/// Stage s of the transform has 2^s groups of butterflies, and group g uses entry 2^s + g. In the
/// last three stages a vector holds one value from each of eight neighbouring runs of eight, and
/// the entries are ordered to match: see twiddle_index.
struct Twiddles {
  alignas(64) std::array<uint64_t, kDegree> roots;
  alignas(64) std::array<uint64_t, kDegree> quotients;  ///< floor(root · 2^52 / q), after Shoup
  alignas(64) std::array<double, kDegree> centred;      ///< the root in (-q/2, q/2)
  alignas(64) std::array<double, kDegree> fractions;    ///< centred / q
};

/// Where Twiddles keeps the root of group `group` in the stage that has `groups` groups.
constexpr size_t twiddle_index(size_t groups, size_t group) {
  if (groups <= kDegree / 8) return groups + group;
  const size_t per_run = groups / (kDegree / 8);
  const size_t run = group / per_run;
  return groups + run / 8 * 8 * per_run + group % per_run * 8 + run % 8;
}

/// Where a spectrum keeps entry i of the textbook (bit-reversed) order: each run of 64 is stored
/// as a transposed 8 × 8 square, which spares the vector kernels a second transposition.
constexpr size_t spectrum_index(size_t i) {
  return i / 64 * 64 + i % 8 * 8 + i / 8 % 8;
}

/// One of kPrimes, with its tables.
struct Prime {
  explicit Prime(uint64_t prime);

  /// factor / kDegree, with which an inverse transform ends.
  uint64_t over_degree(uint64_t factor) const {
    return multiply_mod(factor, value - (value - 1) / kDegree, value);
  }

  uint64_t value;
  uint64_t gap;   ///< 2^50 - value, which is below 2^18
  uint64_t root;  ///< of order 2·kDegree
  Twiddles forward;
  Twiddles inverse;
};

const Prime& prime(size_t index);

}  // namespace falcon::he
