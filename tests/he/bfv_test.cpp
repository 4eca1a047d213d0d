#include "he/bfv.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "falcon/error.h"
#include "he/kernels.h"
#include "he/merging.h"
#include "he/sampling.h"

namespace falcon::he {
namespace {

/// The coefficients as real numbers in (-q/2, q/2), by the Chinese remainder theorem.
std::vector<double> centred(Spectrum spectrum) {
  for (size_t p = 0; p < 2; ++p) scalar_kernels().inverse(prime(p), spectrum.residues(p), 1);
  const Uint128 q = Uint128{kPrimes[0]} * kPrimes[1];
  const uint64_t inverse = inverse_mod(kPrimes[1], kPrimes[0]);
  std::vector<double> values;
  for (size_t i = 0; i < kDegree; ++i) {
    const uint64_t low = spectrum.residues(1)[i];
    const uint64_t high =
        multiply_mod(spectrum.residues(0)[i] + kPrimes[0] - low, inverse, kPrimes[0]);
    const Uint128 value = Uint128{high} * kPrimes[1] + low;
    values.push_back(value > q / 2 ? -static_cast<double>(q - value) : static_cast<double>(value));
  }
  return values;
}

double deviation(const std::vector<double>& values) {
  return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                   static_cast<double>(values.size()));
}

class Bfv : public testing::Test {
 protected:
  Bfv() { std::iota(everywhere.begin(), everywhere.end(), 0); }

  Ciphertext encrypt(const Plaintext& plaintext) {
    SeededCiphertext ciphertext = key.encrypt_zero(random);
    add_plaintext(ciphertext.body, plaintext, random);
    Bytes request(kRequestBytes);
    write_request(ciphertext, request);
    return read_request(request);
  }

  /// The noise of an encryption of zero, with the secret drawn again from the fixture's seed.
  static std::vector<double> noise(const Ciphertext& zero) {
    crypto::Random again(crypto::Block{1, 1});
    Polynomial secret = sample_ternary(again);
    for (size_t i = 0; i < kDegree; ++i) secret[i] = -secret[i];
    Spectrum phase = zero.body;
    phase.add_product(zero.mask, Spectrum(secret));
    return centred(phase);
  }

  /// A filter whose norm is the largest allowed.
  Polynomial heaviest_filter() {
    Polynomial filter;
    const auto size = static_cast<int64_t>(kMaxFilterNorm / std::sqrt(kDegree));
    for (size_t i = 0; i < kDegree; ++i) filter[i] = random.block().low_bit() ? size : -size;
    return filter;
  }

  static void add_product(Ciphertext& sum, const Ciphertext& input, const Polynomial& filter) {
    sum.body.add_product(input.body, Spectrum(filter));
    sum.mask.add_product(input.mask, Spectrum(filter));
  }

  crypto::Random random{crypto::Block{1, 1}};
  SecretKey key{random};
  Ciphertext public_key = encrypt(Plaintext(kDegree));
  std::vector<uint32_t> everywhere = std::vector<uint32_t>(kDegree);
};

TEST_F(Bfv, DecryptsTheSchoolbookProductOfBothSharesAndTheHeaviestFilter) {
  const auto client = random.values<uint32_t>(kDegree);
  const auto server = random.values<uint32_t>(kDegree);
  const auto shares = random.values<uint32_t>(kDegree);
  const Polynomial filter = heaviest_filter();
  Ciphertext input = encrypt(client);
  add_plaintext(input.body, server, random);
  Sum sum(public_key, random);
  add_product(sum.spectra(), input, filter);
  Bytes reply(reply_bytes(kDegree));
  write_reply(std::move(sum).seal(nullptr, everywhere, shares, random), reply);
  const auto got = key.decrypt(reply, everywhere);
  for (size_t k = 0; k < kDegree; ++k) {
    uint32_t expected = 0;
    for (size_t i = 0; i < kDegree; ++i) {
      const int64_t weight = i <= k ? filter[k - i] : -filter[kDegree + k - i];
      expected += (client[i] + server[i]) * static_cast<uint32_t>(weight);
    }
    ASSERT_EQ(got[k] + shares[k], expected) << k;
  }
}

TEST_F(Bfv, ASealedSumIsTheSameHoweverItWasMadeUp) {
  const auto seal = [&](const Polynomial& in_spectra, const WideCiphertext* more) {
    crypto::Random fixed(crypto::Block{2, 2});
    Sum sum(public_key, fixed);
    const Spectrum one = Spectrum::constant(1);
    add_product(sum.spectra(), {one, one}, in_spectra);
    Scaled sealed = std::move(sum).seal(more, everywhere, Plaintext(kDegree), fixed);
    return std::pair(std::move(sealed.mask), std::move(sealed.body));
  };
  Polynomial term;
  for (size_t i = 0; i < kDegree; ++i) term[i] = static_cast<int64_t>(random.block().low) >> 16;
  WideCiphertext wide{WidePolynomial(term), WidePolynomial(term)};
  for (size_t i = 0; i < 2 * kDegree; ++i) {
    const auto shift = static_cast<int64_t>(kPrimes[i / kDegree] * (random.block().low % 5 - 2));
    wide.body.residues(i / kDegree)[i % kDegree] += shift;
    wide.mask.residues(i / kDegree)[i % kDegree] -= shift;
  }
  EXPECT_TRUE(seal(term, nullptr) == seal(Polynomial(), &wide));
}

// A share that came off after scaling down would leave the value's trace in the lowest 14 bits.
TEST_F(Bfv, ASealedSumDependsOnAValueAndItsShareOnlyThroughTheirDifference) {
  const Plaintext differences = random.values<uint32_t>(kDegree);
  const auto seal = [&](const Plaintext& shares) {
    Plaintext values = differences;
    for (size_t i = 0; i < kDegree; ++i) values[i] += shares[i];
    crypto::Random fixed(crypto::Block{2, 2});
    Sum sum(public_key, fixed);
    add_plaintext(sum.spectra().body, values, random);
    return std::move(sum).seal(nullptr, everywhere, shares, fixed).body;
  };
  const auto unmasked = seal(Plaintext(kDegree));
  EXPECT_TRUE(seal(random.values<uint32_t>(kDegree)) == unmasked);
  EXPECT_TRUE(seal(Plaintext(kDegree, 1)) == unmasked);
}

TEST_F(Bfv, MergingMovesEachStretchAndAddsNextToNoNoise) {
  const SecretKey second(random);
  std::vector<Ciphertext> keys;
  for (const SeededCiphertext& seeded : make_merging_keys(key, second, random)) {
    Bytes request(kRequestBytes);
    write_request(seeded, request);
    keys.push_back(read_request(request));
  }
  for (const size_t length : {1, 67, 235, 769, 1793, 3841}) {
    const size_t count = mergeable_stretches(length);
    std::vector<Scaled> sums(count);
    std::vector<Stretch> stretches;
    std::vector<uint32_t> positions;
    std::vector<uint32_t> expected;
    for (size_t i = 0; i < count; ++i) {
      const size_t start = (kDegree - length) * i / std::max<size_t>(count - 1, 1);
      const auto plaintext = random.values<uint32_t>(kDegree);
      sums[i] = scale_down(encrypt(plaintext), std::span(everywhere).subspan(start, length));
      stretches.push_back({&sums[i], start});
      for (size_t j = 0; j < length; ++j) {
        positions.push_back(merged_start(i, length) + j);
        expected.push_back(plaintext[start + j]);
      }
    }
    const Scaled merged = merge(keys, stretches, length, positions);
    Bytes reply(reply_bytes(positions.size()));
    write_reply(merged, reply);
    EXPECT_EQ(second.decrypt(reply, positions), expected) << length;
    if (length == 1) continue;
    std::vector<double> errors;
    for (const uint64_t phase : second.phases(reply, positions))
      errors.push_back(std::ldexp(static_cast<int32_t>(phase), -32));
    EXPECT_NEAR(deviation(errors), 0.039, 0.003) << length;  // the reply's own roundings
  }
}

TEST_F(Bfv, SecretsAndErrorsHaveTheirStatedDistributions) {
  EXPECT_NEAR(deviation(noise(public_key)), 3.24, 0.15);
  const auto ternary = centred(Spectrum(sample_ternary(random)));
  for (const double value : {-1.0, 0.0, 1.0}) {
    EXPECT_NEAR(std::count(ternary.begin(), ternary.end(), value), kDegree / 3.0, 150);
  }
}

TEST_F(Bfv, NoiseOfTheHeaviestFilterIsFortyBitsBelowTheFlood) {
  // Two shares that add up to zero, so that the phase is the noise alone.
  auto share = random.values<uint32_t>(kDegree);
  Ciphertext input = encrypt(share);
  for (uint32_t& value : share) value = -value;
  add_plaintext(input.body, share, random);
  Ciphertext product{Spectrum::zero(), Spectrum::zero()};
  add_product(product, input, heaviest_filter());
  const double measured = deviation(noise(product));
  EXPECT_GT(measured, 3 * kMaxFilterNorm);
  EXPECT_LT(measured, std::ldexp(1, kFloodBits + 1 - kStatisticalBits));
}

TEST_F(Bfv, RoundingErrorsDoNotPileUpUnderAFilterOfOneSign) {
  // Rounded down, each pair of shares would be off by -1, and a sum of 4096 by 4096.
  Ciphertext input{Spectrum::zero(), Spectrum::zero()};
  add_plaintext(input.body, Plaintext(kDegree, 123456789), random);
  add_plaintext(input.body, Plaintext(kDegree, -123456789), random);
  const auto errors = centred(input.body);
  EXPECT_LT(deviation(errors), std::sqrt(0.5) + 0.03);
  EXPECT_NEAR(std::accumulate(errors.begin(), errors.end(), 0.0), 0, 250);
}

TEST_F(Bfv, FloodIsUniformDownToItsLowestBits) {
  const WidePolynomial wide = sample_flood(random);
  Spectrum flood;
  for (size_t p = 0; p < 2; ++p)
    scalar_kernels().forward(prime(p), wide.residues(p), flood.residues(p));
  const auto values = centred(flood);
  EXPECT_NEAR(deviation(values) / std::ldexp(1, kFloodBits), 1 / std::sqrt(3), 0.02);
  // Every bit of the exact integers is a fair coin: a gap anywhere would let the noise through.
  Spectrum residues = flood;
  for (size_t p = 0; p < 2; ++p) scalar_kernels().inverse(prime(p), residues.residues(p), 1);
  const uint64_t inverse = inverse_mod(kPrimes[1], kPrimes[0]);
  std::vector<int> ones(kFloodBits + 1);
  for (size_t i = 0; i < kDegree; ++i) {
    const uint64_t low = residues.residues(1)[i];
    const uint64_t high =
        multiply_mod(residues.residues(0)[i] + kPrimes[0] - low, inverse, kPrimes[0]);
    Uint128 value = Uint128{high} * kPrimes[1] + low;
    if (values[i] < 0) value -= Uint128{kPrimes[0]} * kPrimes[1];
    for (size_t bit = 0; bit < ones.size(); ++bit) ones[bit] += static_cast<int>(value >> bit & 1);
  }
  for (const int count : ones) EXPECT_NEAR(count, kDegree / 2.0, 160);
}

TEST_F(Bfv, RefusesAResidueBeyondItsPrime) {
  EXPECT_THROW(read_request(Bytes(kRequestBytes, 0xff)), ProtocolError);
}

}  // namespace
}  // namespace falcon::he
