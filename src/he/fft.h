#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "he/parameters.h"

// The inner loops of limbs.h: the complex Fourier transform, for eight polynomials side by side.
//
// X^4096 + 1 has the factor X^2048 - i, so a real polynomial f is known from the 2048 complex
// coefficients f[t] + i·f[t + 2048]. Each stage splits X^2m - w² into X^m - w and X^m + w. The
// first three leave eight *chunks*, whose products are independent and fit the cache.

namespace falcon::he::fft {

inline constexpr size_t kBatch = 8;
inline constexpr size_t kPoints = kDegree / 2;
inline constexpr size_t kChunks = 8;
inline constexpr size_t kChunkPoints = kPoints / kChunks;

/// A batch of ciphertexts is kPoints × kParts of these: the limbs of the body, then of the mask.
struct alignas(64) Complexes {
  double real[kBatch];
  double imaginary[kBatch];
};
inline constexpr size_t kParts = 2 * kLimbs;

/// One weight of each of a batch of filters.
struct alignas(32) Weights {
  int32_t lanes[kBatch];
};

/// Where filters have their weights. All other coefficients are zero.
struct Pattern {
  struct Entry {
    int32_t power;    ///< of X, which may be negative
    uint32_t weight;  ///< an index into a filter's Weights
  };
  explicit Pattern(std::span<const Entry> entries);

  /// The entries whose powers are equal mod kChunkPoints add up to one point of each chunk.
  struct Row {
    uint32_t point;
    uint32_t terms;
  };
  struct Term {
    uint32_t weight;
    uint32_t turn;  ///< the power, mod 2·kDegree, over kChunkPoints
  };
  std::vector<Row> rows;  ///< by their number of terms, which spares the branch predictor
  std::vector<Term> terms;
};

/// Transforms a batch of ciphertexts in place.
void forward(Complexes* ciphertexts);

/// One chunk of a batch of sums. Each sums `count` ciphertexts, which are transformed and lie batch
/// after batch, times its own filters; those for ciphertext i start at weights[i · stride]. The
/// chunk is left transformed back as far as it can be alone.
void sum_products(size_t chunk, const Complexes* ciphertexts, size_t count, const Pattern& pattern,
                  const Weights* weights, size_t stride, Complexes* sums);

/// Ends the inverse transform once all chunks are there. The results are kPoints times too large.
void finish_inverse(Complexes* sums);

}  // namespace falcon::he::fft
