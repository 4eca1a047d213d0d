#include "he/limbs.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/cpu.h"
#include "base/fail.h"
#include "base/parallel.h"
#include "he/kernels.h"

namespace falcon::he {
namespace {

using fft::Complexes;
using fft::kBatch;
using fft::kParts;
using fft::kPoints;

constexpr size_t kBatchSize = kPoints * kParts;
static_assert(kLimbs == 5 && kLimbBits == 20 && kPrimeBits == 50, "as the shifts below assume");

/// Points that are moved between polynomials and lanes at a time: a cache line of each.
constexpr size_t kRun = 8;
/// [prime][real, imaginary][point][lane]
using Square = int64_t[kPrimes.size()][2][kRun][kBatch];

/// Next to this number doubles are one apart: adding it rounds, and lays bare the integer.
constexpr double kShifter = 0x1.8p52;

constexpr int64_t low_bits(int64_t value, int bits) {
  return value & ((int64_t{1} << bits) - 1);
}

/// The limbs, each of either sign, of first · q1 + second · q0. That is the coefficient itself,
/// mod q, if each residue was divided by the other prime.
inline void cut(const int64_t* first, const int64_t* second, double* limbs, size_t stride) {
  constexpr auto kGap0 = static_cast<int64_t>(kGaps[0]);
  constexpr auto kGap1 = static_cast<int64_t>(kGaps[1]);
  for (size_t lane = 0; lane < kBatch; ++lane) {
    const int64_t a = first[lane] - (first[lane] >> 49) * static_cast<int64_t>(kPrimes[0]);
    const int64_t b = second[lane] - (second[lane] >> 49) * static_cast<int64_t>(kPrimes[1]);
    // (a + b) · 2^50 - a · gap1 - b · gap0, in columns of 20 bits
    const int64_t columns[kLimbs] = {-low_bits(a, 20) * kGap1 - low_bits(b, 20) * kGap0,
                                     -(a >> 20) * kGap1 - (b >> 20) * kGap0, (a + b) * 1024, 0, 0};
    int64_t carry = 0;
#pragma GCC unroll 5
    for (size_t k = 0; k < kLimbs; ++k) {
      const int64_t value = columns[k] + carry;
      carry = k + 1 < kLimbs ? (value + (1 << 19)) >> 20 : 0;
      limbs[k * stride + lane] =
          std::bit_cast<double>(value - carry * (1 << 20) + std::bit_cast<int64_t>(kShifter)) -
          kShifter;
    }
  }
}

/// `halves` are bodies or masks by their coefficients, and `parts` the first of their limbs.
FALCON_VECTORIZED void cut_all(std::span<const Spectrum> halves, Complexes* parts) {
  constexpr size_t kStride = sizeof(Complexes) / sizeof(double);
  Square square{};
  for (size_t first = 0; first < kPoints; first += kRun) {
    for (size_t lane = 0; lane < halves.size(); ++lane) {
      for (size_t p = 0; p < kPrimes.size(); ++p) {
        const uint64_t* residues = halves[lane].residues(p) + first;
        for (size_t i = 0; i < kRun; ++i) {
          square[p][0][i][lane] = static_cast<int64_t>(residues[i]);
          square[p][1][i][lane] = static_cast<int64_t>(residues[kPoints + i]);
        }
      }
    }
    for (size_t i = 0; i < kRun; ++i) {
      auto* limbs = reinterpret_cast<double*>(parts + (first + i) * kParts);
      cut(square[0][0][i], square[1][0][i], limbs, kStride);
      cut(square[0][1][i], square[1][1][i], limbs + kBatch, kStride);
    }
  }
}

/// Rounds the limbs, and joins them modulo each prime by Horner's rule: 2^50 is its gap. Every
/// step is exact in doubles. `errors` keeps the largest roundings.
inline void join(const double* __restrict limbs, size_t stride, int64_t* __restrict first,
                 int64_t* __restrict second, double* __restrict errors) {
  constexpr double kCoarseShifter = kShifter * 0x1p30;
  const auto to_integer = [](double value) {
    return low_bits(std::bit_cast<int64_t>(value + kShifter), 52) - (int64_t{1} << 51);
  };
#pragma GCC unroll 1
  for (size_t lane = 0; lane < kBatch; ++lane) {
    double residues[2] = {0, 0};
    double error = errors[lane];
#pragma GCC unroll 5
    for (size_t k = 1; k <= kLimbs; ++k) {
      const double value = limbs[(kLimbs - k) * stride + lane] * (1.0 / kPoints);
      const double limb = value + kShifter - kShifter;
      error = std::max(error, std::abs(limb - value));
#pragma GCC unroll 2
      for (size_t p = 0; p < 2; ++p) {
        const double high = residues[p] + kCoarseShifter - kCoarseShifter;
        residues[p] =
            k == 1 ? limb : (residues[p] - high) * 0x1p20 + (high * (kGaps[p] * 0x1p-30) + limb);
      }
    }
    first[lane] = to_integer(residues[0]);
    second[lane] = to_integer(residues[1]);
    errors[lane] = error;
  }
}

/// Returns the largest rounding.
FALCON_VECTORIZED double join_all(const Complexes* sums, std::span<WideCiphertext> results) {
  constexpr size_t kStride = sizeof(Complexes) / sizeof(double);
  double errors[kBatch] = {};
  Square square;
  for (size_t first = 0; first < kPoints; first += kRun) {
    for (size_t half = 0; half < 2; ++half) {
      for (size_t i = 0; i < kRun; ++i) {
        const auto* limbs =
            reinterpret_cast<const double*>(sums + (first + i) * kParts + half * kLimbs);
        join(limbs, kStride, square[0][0][i], square[1][0][i], errors);
        join(limbs + kBatch, kStride, square[0][1][i], square[1][1][i], errors);
      }
      for (size_t lane = 0; lane < results.size(); ++lane) {
        WidePolynomial& target = half == 0 ? results[lane].body : results[lane].mask;
        for (size_t p = 0; p < kPrimes.size(); ++p) {
          int64_t* residues = target.residues(p) + first;
          for (size_t i = 0; i < kRun; ++i) residues[i] = square[p][0][i][lane];
          for (size_t i = 0; i < kRun; ++i) residues[kPoints + i] = square[p][1][i][lane];
        }
      }
    }
  }
  return std::ranges::max(errors);
}

template <typename T>
std::span<T> batch_of(std::span<T> all, size_t batch) {
  return all.subspan(batch * kBatch, std::min(kBatch, all.size() - batch * kBatch));
}

void grow(Buffer<Complexes>& buffer, size_t batches) {
  if (buffer.size() >= batches * kBatchSize) return;
  buffer = Buffer<Complexes>();  // first, so that the two are never held together
  buffer.resize(batches * kBatchSize);
}

}  // namespace

void LimbSpectra::assign(std::span<const Ciphertext> ciphertexts) {
  require(ciphertexts.size() <= kMaxLimbTerms, "rounding errors have no room to pile up");
  static constexpr uint64_t kFactors[] = {inverse_mod(kPrimes[1], kPrimes[0]),
                                          inverse_mod(kPrimes[0], kPrimes[1])};
  count_ = ciphertexts.size();
  grow(spectra_, divide_up(count_, kBatch));
  parallel_for(divide_up(count_, kBatch), [&](size_t batch) {
    Complexes* target = &spectra_[batch * kBatchSize];
    const auto mine = batch_of(ciphertexts, batch);
    std::vector<Spectrum> halves(mine.size());
    for (size_t half = 0; half < 2; ++half) {
      for (size_t lane = 0; lane < mine.size(); ++lane) {
        halves[lane] = half == 0 ? mine[lane].body : mine[lane].mask;
        for (size_t p = 0; p < kPrimes.size(); ++p)
          kernels().inverse(prime(p), halves[lane].residues(p), kFactors[p]);
      }
      cut_all(halves, target + half * kLimbs);
    }
    fft::forward(target);
  });
}

double LimbSpectra::multiply(const fft::Pattern& pattern, std::span<const fft::Weights> weights,
                             std::span<WideCiphertext> results) {
  const size_t batches = divide_up(results.size(), kBatch);
  const size_t stride = weights.size() / (batches * count_);
  grow(sums_, batches);
  // Chunk by chunk, so that the ciphertexts' stay in the shared cache from one batch to the next.
  parallel_for(fft::kChunks * batches, [&](size_t task) {
    const size_t batch = task % batches;
    fft::sum_products(task / batches, spectra_.data(), count_, pattern,
                      &weights[batch * count_ * stride], stride, &sums_[batch * kBatchSize]);
  });
  std::vector<double> errors(batches);
  parallel_for(batches, [&](size_t batch) {
    fft::finish_inverse(&sums_[batch * kBatchSize]);
    errors[batch] = join_all(&sums_[batch * kBatchSize], batch_of(results, batch));
  });
  const double error = std::ranges::max(errors);
  if (error > kMaxLimbError) fail<ProtocolError>("the peer sent ciphertexts that are not random");
  return error;
}

}  // namespace falcon::he
