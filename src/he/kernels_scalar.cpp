#include <algorithm>
#include <utility>

#include "he/kernels.h"

namespace falcon::he {
namespace {

/// Takes [0, 2q) to [0, q).
uint64_t reduce(uint64_t value, uint64_t q) {
  return std::min(value, value - q);
}

/// Shoup's product of a root and a value below 2^52.
uint64_t times_root(uint64_t value, const Twiddles& twiddles, size_t index, uint64_t q) {
  const auto quotient = static_cast<uint64_t>(Uint128{value} * twiddles.quotients[index] >> 52);
  return reduce(value * twiddles.roots[index] - quotient * q, q);
}

/// A product by folding: 2^50 is congruent to the prime's small gap.
uint64_t times(uint64_t a, uint64_t b, const Prime& prime) {
  constexpr uint64_t kMask = (uint64_t{1} << kPrimeBits) - 1;
  Uint128 value = Uint128{a} * b;
  for (int fold = 0; fold < 2; ++fold) value = (value >> kPrimeBits) * prime.gap + (value & kMask);
  return reduce(static_cast<uint64_t>(value), prime.value);
}

void transpose_squares(uint64_t* values) {
  for (size_t i = 0; i < kDegree; ++i) {
    if (i < spectrum_index(i)) std::swap(values[i], values[spectrum_index(i)]);
  }
}

void forward(const Prime& prime, const int64_t* coefficients, uint64_t* values) {
  const uint64_t q = prime.value;
  for (size_t i = 0; i < kDegree; ++i) values[i] = reduce(coefficients[i] + q, q);
  for (size_t groups = 1, half = kDegree / 2; half > 0; groups *= 2, half /= 2) {
    for (size_t group = 0; group < groups; ++group) {
      const size_t root = twiddle_index(groups, group);
      for (size_t i = 2 * group * half; i < (2 * group + 1) * half; ++i) {
        const uint64_t product = times_root(values[i + half], prime.forward, root, q);
        values[i + half] = reduce(values[i] + q - product, q);
        values[i] = reduce(values[i] + product, q);
      }
    }
  }
  transpose_squares(values);
}

void inverse(const Prime& prime, uint64_t* values, uint64_t factor) {
  const uint64_t q = prime.value;
  transpose_squares(values);
  for (size_t groups = kDegree / 2, half = 1; groups > 0; groups /= 2, half *= 2) {
    for (size_t group = 0; group < groups; ++group) {
      const size_t root = twiddle_index(groups, group);
      for (size_t i = 2 * group * half; i < (2 * group + 1) * half; ++i) {
        const uint64_t difference = values[i] + q - values[i + half];
        values[i] = reduce(values[i] + values[i + half], q);
        values[i + half] = times_root(difference, prime.inverse, root, q);
      }
    }
  }
  const uint64_t scale = prime.over_degree(factor);
  for (size_t i = 0; i < kDegree; ++i) values[i] = times(values[i], scale, prime);
}

void multiply_add(const Prime& prime, std::span<const Term> terms, uint64_t* sum) {
  for (const Term& term : terms) {
    for (size_t i = 0; i < kDegree; ++i) {
      sum[i] = reduce(sum[i] + times(term.left[i], term.right[i], prime), prime.value);
    }
  }
}

}  // namespace

const Kernels& scalar_kernels() {
  static constexpr Kernels kKernels{"scalar", forward, inverse, multiply_add};
  return kKernels;
}

}  // namespace falcon::he
