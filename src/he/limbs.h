#pragma once

#include <span>

#include "he/bfv.h"
#include "he/fft.h"

// Sums of many products of ciphertexts with filters, in floating point and yet exact.
//
// A filter that is used once costs two number-theoretic transforms, one for each prime. One complex
// transform takes a small part of their time. Its numbers have only 53 bits, so each coefficient of
// a ciphertext is cut into kLimbs short limbs. Their sums of products are integers that the
// transform gives to within a few hundredths, and rounding makes them exact. parameters.h has the
// bounds.

namespace falcon::he {

class LimbSpectra {
 public:
  static constexpr size_t kBytesEach =
      fft::kPoints * fft::kParts * sizeof(fft::Complexes) / fft::kBatch;

  /// Cuts and transforms at most kMaxLimbTerms ciphertexts, in place of those before.
  void assign(std::span<const Ciphertext> ciphertexts);

  /// Each result is the sum of all the ciphertexts, each times a filter of its own. Lane l of
  /// weights[(b · ciphertexts + i) · weights a filter + w] is weight w of the filter for ciphertext
  /// i in result b · kBatch + l. The filters of a result have at most the norm kMaxFilterNorm.
  ///
  /// Returns the farthest that any value had to be rounded. Throws ProtocolError if that is above
  /// kMaxLimbError, which takes ciphertexts that are far from random.
  double multiply(const fft::Pattern& pattern, std::span<const fft::Weights> weights,
                  std::span<WideCiphertext> results);

 private:
  size_t count_ = 0;
  Buffer<fft::Complexes> spectra_;
  Buffer<fft::Complexes> sums_;
};

}  // namespace falcon::he
