#pragma once

#include <span>

#include "he/prime.h"

namespace falcon::he {

/// One pointwise product in a sum.
struct Term {
  const uint64_t* left;
  const uint64_t* right;
};
inline constexpr size_t kMaxTerms = 8;

/// The arithmetic modulo one prime q. Every array holds kDegree values and is aligned to 64
/// bytes; residues lie in [0, q). All implementations give the very same results.
struct Kernels {
  const char* name;
  /// The Fourier transform: evaluates the polynomial at the roots of X^n + 1. Coefficients lie in
  /// (-q, q).
  void (*forward)(const Prime& prime, const int64_t* coefficients, uint64_t* spectrum);
  /// The inverse transform times `factor`, in place.
  void (*inverse)(const Prime& prime, uint64_t* values, uint64_t factor);
  /// sum += Σ left · right, for at most kMaxTerms terms.
  void (*multiply_add)(const Prime& prime, std::span<const Term> terms, uint64_t* sum);
};

/// The textbook loops, against which the others are tested.
const Kernels& scalar_kernels();
/// Double-precision FMA through Highway; the scalar ones on a CPU without FMA.
const Kernels& portable_kernels();
/// Null unless the CPU has AVX-512 IFMA.
const Kernels* ifma_kernels();

/// The fastest that this CPU can run.
inline const Kernels& kernels() {
  static const Kernels& best = ifma_kernels() != nullptr ? *ifma_kernels() : portable_kernels();
  return best;
}

}  // namespace falcon::he
