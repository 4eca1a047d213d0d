#include "he/kernels.h"

#include <gtest/gtest.h>

#include <random>

#include "base/buffer.h"
#include "base/cpu.h"
#include "he/packing.h"

namespace falcon::he {
namespace {

using Residues = Buffer<uint64_t>;

void for_each_vector_kernel(const std::function<void(const Kernels&)>& body) {
  if (ifma_kernels() != nullptr) body(*ifma_kernels());
  for_each_cpu_target([&] { body(portable_kernels()); });
}

/// Random values, then patterns of extremes that push the lazy reductions hardest.
std::vector<Buffer<int64_t>> hard_inputs(uint64_t q) {
  std::mt19937_64 random(q);
  const auto top = static_cast<int64_t>(q - 1);
  std::vector<Buffer<int64_t>> inputs(24, Buffer<int64_t>(kDegree));
  for (size_t i = 0; i < kDegree; ++i) {
    for (size_t k = 0; k < 8; ++k)
      inputs[k][i] = static_cast<int64_t>(random() % (2 * q - 1)) - top;
    for (size_t k = 0; k < 12; ++k) inputs[8 + k][i] = (i >> k & 1) != 0 ? top : 0;
    inputs[20][i] = top;
    inputs[21][i] = -top;
    inputs[22][i] = 0;
    inputs[23][i] = top / 2 + static_cast<int64_t>(random() % 2);
  }
  return inputs;
}

Residues residues_of(const Buffer<int64_t>& values, uint64_t q) {
  Residues result(kDegree);
  for (size_t i = 0; i < kDegree; ++i) result[i] = (values[i] + q) % q;
  return result;
}

TEST(Kernels, ScalarProductIsTheSchoolbookNegacyclicProduct) {
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    const uint64_t q = kPrimes[p];
    const auto inputs = hard_inputs(q);
    const Residues a = residues_of(inputs[0], q);
    const Residues b = residues_of(inputs[1], q);
    Residues left(kDegree);
    Residues right(kDegree);
    Residues product(kDegree, 0);
    scalar_kernels().forward(prime(p), inputs[0].data(), left.data());
    scalar_kernels().forward(prime(p), inputs[1].data(), right.data());
    const Term term{left.data(), right.data()};
    scalar_kernels().multiply_add(prime(p), {&term, 1}, product.data());
    scalar_kernels().inverse(prime(p), product.data(), 1);
    for (size_t k = 0; k < kDegree; k += 13) {
      Uint128 sum = 0;
      for (size_t i = 0; i < kDegree; ++i)
        sum += Uint128{a[i]} * (i <= k ? b[k - i] : q - b[kDegree + k - i]);
      ASSERT_EQ(product[k], static_cast<uint64_t>(sum % q)) << k;
    }
  }
}

TEST(Kernels, TransformsEqualTheirTwinOnEveryTarget) {
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    for (const auto& input : hard_inputs(kPrimes[p])) {
      Residues spectrum(kDegree);
      scalar_kernels().forward(prime(p), input.data(), spectrum.data());
      Residues back = residues_of(input, kPrimes[p]);
      scalar_kernels().inverse(prime(p), back.data(), kPrimes[p] - 12345);
      for_each_vector_kernel([&](const Kernels& kernels) {
        Residues got(kDegree);
        kernels.forward(prime(p), input.data(), got.data());
        ASSERT_TRUE(got == spectrum) << kernels.name << " forward";
        got = residues_of(input, kPrimes[p]);
        kernels.inverse(prime(p), got.data(), kPrimes[p] - 12345);
        ASSERT_TRUE(got == back) << kernels.name << " inverse";
      });
    }
  }
}

TEST(Kernels, SumsOfProductsEqualTheirTwinOnEveryTarget) {
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    std::vector<Residues> inputs;
    for (const auto& input : hard_inputs(kPrimes[p]))
      inputs.push_back(residues_of(input, kPrimes[p]));
    for (size_t first = 0; first < inputs.size(); ++first) {
      std::vector<Term> terms;
      for (size_t t = 0; t < (first < kMaxTerms ? first + 1 : kMaxTerms); ++t) {
        terms.push_back({inputs[first].data(), inputs[first < 20 ? t : first].data()});
      }
      Residues expected = inputs[20];
      scalar_kernels().multiply_add(prime(p), terms, expected.data());
      for_each_vector_kernel([&](const Kernels& kernels) {
        Residues got = inputs[20];
        kernels.multiply_add(prime(p), terms, got.data());
        ASSERT_TRUE(got == expected) << kernels.name;
      });
    }
  }
}

TEST(Packing, KeepsAnyNumberOfValuesInTheFewestBytes) {
  std::mt19937_64 random(7);
  for (size_t count = 0; count < 50; ++count) {
    std::vector<uint64_t> values(count);
    for (uint64_t& value : values) value = random() >> (64 - kBodyBits);
    Bytes bytes(packed_bytes(count, kBodyBits));
    pack<kBodyBits>(values, bytes.data());
    std::vector<uint64_t> back(count);
    unpack<kBodyBits>(bytes.data(), back);
    ASSERT_EQ(back, values);
  }
}

}  // namespace
}  // namespace falcon::he
