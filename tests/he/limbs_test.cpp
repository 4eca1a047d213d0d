#include "he/limbs.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "base/cpu.h"
#include "falcon/error.h"
#include "he/kernels.h"

namespace falcon::he {
namespace {

using fft::kBatch;

struct Case {
  size_t ciphertexts;
  size_t results;
  size_t entries;
  bool one_sign;
};

/// Random ciphertexts, and for each result filters that together have the largest norm allowed.
struct Problem {
  explicit Problem(const Case& shape)
      : weights(divide_up(shape.results, kBatch) * shape.ciphertexts * shape.entries) {
    crypto::Random random(crypto::Block{shape.ciphertexts, shape.entries});
    while (ciphertexts.size() < shape.ciphertexts)
      ciphertexts.push_back({Spectrum::uniform(random), Spectrum::uniform(random)});
    std::mt19937 dice(shape.entries);
    // One sign on neighbouring powers puts all of a filter into the fewest frequencies.
    const uint32_t step = shape.one_sign ? 1 : dice() | 1;
    for (uint32_t i = 0; i < shape.entries; ++i)
      entries.push_back({static_cast<int32_t>(i * step % kDegree) - 1000, i});
    const auto size =
        static_cast<int32_t>(kMaxFilterNorm / std::sqrt(shape.ciphertexts * shape.entries));
    for (fft::Weights& batch : weights) {
      for (int32_t& weight : batch.lanes) weight = shape.one_sign || dice() % 2 == 0 ? size : -size;
    }
  }

  /// By the number-theoretic transform, and back to coefficients.
  Ciphertext expected(size_t result) const {
    Ciphertext sum{Spectrum::zero(), Spectrum::zero()};
    for (size_t i = 0; i < ciphertexts.size(); ++i) {
      Polynomial filter;
      for (const auto [power, index] : entries) {
        const size_t first = (result / kBatch * ciphertexts.size() + i) * entries.size();
        const int64_t weight = weights[first + index].lanes[result % kBatch];
        filter[static_cast<size_t>(power) % kDegree] = power < 0 ? -weight : weight;
      }
      const Spectrum spectrum(filter);
      sum.body.add_product(ciphertexts[i].body, spectrum);
      sum.mask.add_product(ciphertexts[i].mask, spectrum);
    }
    for (size_t p = 0; p < kPrimes.size(); ++p) {
      for (Spectrum* half : {&sum.body, &sum.mask})
        kernels().inverse(prime(p), half->residues(p), 1);
    }
    return sum;
  }

  std::vector<Ciphertext> ciphertexts;
  std::vector<fft::Pattern::Entry> entries;
  std::vector<fft::Weights> weights;
};

bool congruent(const WidePolynomial& got, const Spectrum& expected) {
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    for (size_t i = 0; i < kDegree; ++i) {
      const int64_t value = got.residues(p)[i];
      if (std::abs(value) > int64_t{1} << 51) return false;
      if ((value + 4 * kPrimes[p]) % kPrimes[p] != expected.residues(p)[i]) return false;
    }
  }
  return true;
}

/// Returns the largest rounding.
double check(const Case& shape) {
  const Problem problem(shape);
  LimbSpectra spectra;
  spectra.assign(problem.ciphertexts);
  std::vector<WideCiphertext> results(shape.results);
  const double error = spectra.multiply(fft::Pattern(problem.entries), problem.weights, results);
  for (size_t i = 0; i < results.size(); ++i) {
    const Ciphertext expected = problem.expected(i);
    EXPECT_TRUE(congruent(results[i].body, expected.body) &&
                congruent(results[i].mask, expected.mask))
        << cpu_target() << ", " << shape.ciphertexts << " terms, result " << i;
  }
  return error;
}

TEST(Limbs, SumsEqualThoseOfTheExactTransformOnEveryTarget) {
  for_each_cpu_target([] {
    for (const Case& shape :
         {Case{1, 1, 1, false}, Case{11, 10, 300, false}, Case{8, 8, kDegree, true}})
      EXPECT_LT(check(shape), kMaxLimbError / 4) << cpu_target();
  });
}

TEST(Limbs, TheMostTermsAtTheLargestNormStayFarFromTheLimit) {
  for (const bool one_sign : {false, true})
    EXPECT_LT(check({kMaxLimbTerms, kBatch, 700, one_sign}), 0.4 * kMaxLimbError);
}

TEST(Limbs, RefuseCiphertextsThatWereMadeToOverflowThem) {
  Problem problem({kMaxLimbTerms / 8, 1, kDegree, true});
  crypto::Random random(crypto::Block{1, 2});
  Polynomial large;
  for (size_t i = 0; i < kDegree; ++i) large[i] = 500000 + random.block().low % 1000;
  for (Ciphertext& ciphertext : problem.ciphertexts) ciphertext.body = Spectrum(large);
  LimbSpectra spectra;
  spectra.assign(problem.ciphertexts);
  std::vector<WideCiphertext> results(1);
  EXPECT_THROW(spectra.multiply(fft::Pattern(problem.entries), problem.weights, results),
               ProtocolError);
}

}  // namespace
}  // namespace falcon::he
