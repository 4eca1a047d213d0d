#pragma once

#include <span>

#include "base/buffer.h"
#include "crypto/random.h"
#include "he/parameters.h"

namespace falcon::he {

/// An element of the ring, by its coefficients: signed, and smaller than either prime.
class Polynomial {
 public:
  Polynomial() : coefficients_(kDegree, 0) {}
  int64_t& operator[](size_t index) { return coefficients_[index]; }
  int64_t operator[](size_t index) const { return coefficients_[index]; }
  int64_t* data() { return coefficients_.data(); }
  const int64_t* data() const { return coefficients_.data(); }
  /// For secrets, once they have been transformed.
  void wipe() { falcon::wipe(data(), kDegree * sizeof(int64_t)); }

 private:
  Buffer<int64_t> coefficients_;
};

/// An element of the ring, by its coefficients modulo each prime: signed, and at most 2^51.
class WidePolynomial {
 public:
  /// Its residues are unset, and the caller fills them.
  WidePolynomial() : residues_(kPrimes.size() * kDegree) {}
  explicit WidePolynomial(const Polynomial& polynomial);

  int64_t* residues(size_t prime) { return &residues_[prime * kDegree]; }
  const int64_t* residues(size_t prime) const { return &residues_[prime * kDegree]; }

 private:
  Buffer<int64_t> residues_;
};

/// An element of the ring, by its Fourier transform modulo each prime. Products are pointwise.
class Spectrum {
 public:
  static constexpr size_t kBytes = kPrimes.size() * kDegree * sizeof(uint64_t);

  /// Its residues are unset, and the caller fills them.
  Spectrum() : residues_(kPrimes.size() * kDegree) {}
  explicit Spectrum(const Polynomial& polynomial);
  static Spectrum constant(Uint128 value);
  static Spectrum zero() { return constant(0); }
  /// Exactly uniform, by rejection.
  static Spectrum uniform(crypto::Random& random);

  uint64_t* residues(size_t prime) { return &residues_[prime * kDegree]; }
  const uint64_t* residues(size_t prime) const { return &residues_[prime * kDegree]; }

  void add_product(const Spectrum& left, const Spectrum& right);
  void wipe() { falcon::wipe(residues_.data(), residues_.size() * sizeof(uint64_t)); }
  bool operator==(const Spectrum&) const = default;

 private:
  Buffer<uint64_t> residues_;
};

/// residue/q as a 64-bit fraction for the first prime, to within 2^-62: 1/q is nearly
/// (1 + gap/2^50)/2^50.
constexpr uint64_t to_fraction(uint64_t residue) {
  return (residue << (64 - kPrimeBits)) + ((residue >> 18) * kGaps[0] >> 18);
}

}  // namespace falcon::he
