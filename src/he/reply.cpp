#include "he/reply.h"

#include <algorithm>

#include "base/cpu.h"
#include "base/fail.h"
#include "he/kernels.h"
#include "he/packing.h"
#include "he/sampling.h"

namespace falcon::he {
namespace {

/// From between -5q and 2^60 to [0, q): 2^50 is the prime's gap.
constexpr uint64_t reduce(uint64_t value, size_t prime) {
  value += 5 * kPrimes[prime];
  value = value % (uint64_t{1} << kPrimeBits) + (value >> kPrimeBits) * kGaps[prime];
  return std::min(value, value - kPrimes[prime]);
}

FALCON_VECTORIZED void add(uint64_t* sum, const int64_t* term) {
  for (size_t i = 0; i < kDegree; ++i) sum[i] += term[i];
}

/// x - (x mod q1), modulo q0.
FALCON_VECTORIZED void drop_remainders(uint64_t* first, const uint64_t* second) {
  for (size_t i = 0; i < kDegree; ++i) first[i] = reduce(first[i] - reduce(second[i], 1), 0);
}

/// Half a unit makes up for the remainders.
FALCON_VECTORIZED void to_fractions(uint64_t* quotients) {
  for (size_t i = 0; i < kDegree; ++i)
    quotients[i] = to_fraction(quotients[i]) + (uint64_t{1} << (63 - kPrimeBits));
}

/// x/q for each coefficient x of the spectrum plus the terms. Both residues are reduced fully
/// first, so that the result tells nothing of how x was made up.
Buffer<uint64_t> fractions(Spectrum& spectrum, std::initializer_list<const WidePolynomial*> terms) {
  static const Buffer<uint64_t> inverse(kDegree, inverse_mod(kPrimes[1], kPrimes[0]));
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    kernels().inverse(prime(p), spectrum.residues(p), 1);
    for (const WidePolynomial* term : terms) {
      if (term != nullptr) add(spectrum.residues(p), term->residues(p));
    }
  }
  drop_remainders(spectrum.residues(0), spectrum.residues(1));
  Buffer<uint64_t> quotients(kDegree, 0);
  const Term term{spectrum.residues(0), inverse.data()};
  kernels().multiply_add(prime(0), {&term, 1}, quotients.data());
  to_fractions(quotients.data());
  return quotients;
}

/// Adds floor(q · -share / 2^32), as less than 2^51 modulo each prime.
void subtract_shares(WidePolynomial& body, std::span<const uint32_t> positions,
                     std::span<const uint32_t> shares) {
  constexpr Uint128 kModulus = Uint128{kPrimes[0]} * kPrimes[1];
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    const auto whole = static_cast<uint64_t>((kModulus >> kPlainBits) % kPrimes[p]);
    int64_t* residues = body.residues(p);
    for (size_t i = 0; i < shares.size(); ++i) {
      const uint64_t negated = uint32_t{0} - shares[i];
      const Uint128 value =
          Uint128{negated} * whole + (negated * static_cast<uint32_t>(kModulus) >> kPlainBits);
      residues[positions[i]] +=
          static_cast<int64_t>(static_cast<uint64_t>(value >> kPrimeBits) * kGaps[p] +
                               static_cast<uint64_t>(value) % (uint64_t{1} << kPrimeBits));
    }
  }
}

std::vector<uint64_t> gather(const Buffer<uint64_t>& values, std::span<const uint32_t> positions) {
  std::vector<uint64_t> kept(positions.size());
  for (size_t i = 0; i < kept.size(); ++i) kept[i] = values[positions[i]];
  return kept;
}

FALCON_VECTORIZED void round_to_bits(std::span<uint64_t> fractions, int bits) {
  for (uint64_t& value : fractions) value = (value + (uint64_t{1} << (63 - bits))) >> (64 - bits);
}

}  // namespace

Scaled scale_down(Ciphertext ciphertext, std::span<const uint32_t> positions) {
  Buffer<uint64_t> mask = fractions(ciphertext.mask, {});
  return {std::move(mask), gather(fractions(ciphertext.body, {}), positions)};
}

Sum::Sum(const Ciphertext& public_key, crypto::Random& random)
    : spectra_{Spectrum::zero(), Spectrum::zero()} {
  const Spectrum multiplier(sample_ternary(random));
  spectra_.body.add_product(public_key.body, multiplier);
  spectra_.mask.add_product(public_key.mask, multiplier);
}

Scaled Sum::seal(const WideCiphertext* more, std::span<const uint32_t> positions,
                 std::span<const uint32_t> shares, crypto::Random& random) && {
  require(shares.size() == positions.size(), "each kept coefficient is masked");
  const WidePolynomial error(sample_error(random));
  Buffer<uint64_t> mask =
      fractions(spectra_.mask, {&error, more != nullptr ? &more->mask : nullptr});
  WidePolynomial cover = sample_flood(random);
  subtract_shares(cover, positions, shares);
  const Buffer<uint64_t> body =
      fractions(spectra_.body, {&cover, more != nullptr ? &more->body : nullptr});
  return {std::move(mask), gather(body, positions)};
}

void write_reply(Scaled ciphertext, ByteSpan reply) {
  const std::span<uint64_t> mask = ciphertext.mask;
  const std::span<uint64_t> body = ciphertext.body;
  require(reply.size() == reply_bytes(body.size()), "a reply has the size of its values");
  round_to_bits(mask, kMaskBits);
  pack<kMaskBits>(mask, reply.data());
  round_to_bits(body, kBodyBits);
  pack<kBodyBits>(body, &reply[reply_bytes(0)]);
}

}  // namespace falcon::he
