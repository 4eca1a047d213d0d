#include "he/sampling.h"

#include "base/cpu.h"

namespace falcon::he {
namespace {

Polynomial random_words(crypto::Random& random) {
  Polynomial words;
  random.fill(writable_bytes_of(std::span(words.data(), kDegree)));
  return words;
}

/// Which third of its range the top 62 bits of each word fall in.
FALCON_VECTORIZED void to_ternary(int64_t* words) {
  for (size_t i = 0; i < kDegree; ++i) {
    words[i] = static_cast<int64_t>((static_cast<uint64_t>(words[i]) >> 2) * 3 >> 62) - 1;
  }
}

/// Heads among 2·kErrorCoins flips, less their mean.
FALCON_VECTORIZED void to_binomial(int64_t* words) {
  for (size_t i = 0; i < kDegree; ++i) {
    uint64_t count = words[i] & ((int64_t{1} << 2 * kErrorCoins) - 1);
    count -= count >> 1 & 0x5555555555555555;
    count = (count & 0x3333333333333333) + (count >> 2 & 0x3333333333333333);
    count = (count + (count >> 4)) & 0x0f0f0f0f0f0f0f0f;
    count += count >> 8;
    count += count >> 16;
    count += count >> 32;
    words[i] = static_cast<int64_t>(count & 0xff) - kErrorCoins;
  }
}

/// The flood is top·2^50 + rest, with a signed top of 17 bits and a signed rest of 50: uniform on
/// 2^67 integers in a row. Modulo a prime, 2^50 is its gap.
FALCON_VECTORIZED void to_flood_residues(const int64_t* high, const int64_t* low, int64_t gap,
                                         int64_t* residues) {
  constexpr int kTopBits = kFloodBits + 1 - kPrimeBits;
  for (size_t i = 0; i < kDegree; ++i) {
    residues[i] = (high[i] >> (64 - kTopBits)) * gap + (low[i] >> (64 - kPrimeBits));
  }
}

}  // namespace

Polynomial sample_ternary(crypto::Random& random) {
  Polynomial result = random_words(random);
  to_ternary(result.data());
  return result;
}

Polynomial sample_error(crypto::Random& random) {
  Polynomial result = random_words(random);
  to_binomial(result.data());
  return result;
}

WidePolynomial sample_flood(crypto::Random& random) {
  const Polynomial high = random_words(random);
  const Polynomial low = random_words(random);
  WidePolynomial flood;
  for (size_t p = 0; p < kPrimes.size(); ++p)
    to_flood_residues(high.data(), low.data(), static_cast<int64_t>(kGaps[p]), flood.residues(p));
  return flood;
}

}  // namespace falcon::he
