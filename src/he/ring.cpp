#include "he/ring.h"

#include <algorithm>

#include "base/cpu.h"
#include "he/kernels.h"

namespace falcon::he {
namespace {

constexpr uint64_t kResidueMask = (uint64_t{1} << kPrimeBits) - 1;

/// Returns the largest that is left.
FALCON_VECTORIZED uint64_t cut_to_prime_bits(uint64_t* values) {
  uint64_t largest = 0;
  for (size_t i = 0; i < kDegree; ++i) {
    values[i] &= kResidueMask;
    largest = std::max(largest, values[i]);
  }
  return largest;
}

}  // namespace

WidePolynomial::WidePolynomial(const Polynomial& polynomial) : WidePolynomial() {
  for (size_t p = 0; p < kPrimes.size(); ++p) std::copy_n(polynomial.data(), kDegree, residues(p));
}

Spectrum::Spectrum(const Polynomial& polynomial) : Spectrum() {
  for (size_t p = 0; p < kPrimes.size(); ++p)
    kernels().forward(prime(p), polynomial.data(), residues(p));
}

Spectrum Spectrum::constant(Uint128 value) {
  Spectrum spectrum;
  for (size_t p = 0; p < kPrimes.size(); ++p)
    std::fill_n(spectrum.residues(p), kDegree, static_cast<uint64_t>(value % kPrimes[p]));
  return spectrum;
}

Spectrum Spectrum::uniform(crypto::Random& random) {
  Spectrum spectrum;
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    // The primes are so near 2^50 that fewer than one draw in a million is repeated.
    do {
      random.fill(writable_bytes_of(std::span(spectrum.residues(p), kDegree)));
    } while (cut_to_prime_bits(spectrum.residues(p)) >= kPrimes[p]);
  }
  return spectrum;
}

void Spectrum::add_product(const Spectrum& left, const Spectrum& right) {
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    const Term term{left.residues(p), right.residues(p)};
    kernels().multiply_add(prime(p), {&term, 1}, residues(p));
  }
}

}  // namespace falcon::he
