#include "he/bfv.h"

#include <algorithm>
#include <cstring>

#include "base/cpu.h"
#include "base/fail.h"
#include "he/kernels.h"
#include "he/packing.h"
#include "he/sampling.h"

namespace falcon::he {
namespace {

constexpr size_t kResidueBytes = packed_bytes(kDegree, kPrimeBits);
constexpr size_t kMaskBytes = packed_bytes(kDegree, kMaskBits);
constexpr uint64_t kGaps[] = {(uint64_t{1} << kPrimeBits) - kPrimes[0],
                              (uint64_t{1} << kPrimeBits) - kPrimes[1]};

/// residue/q as a 64-bit fraction, to within 2^-62: 1/q is (1 + gap/2^50)/2^50, nearly.
constexpr uint64_t to_fraction(uint64_t residue, uint64_t gap) {
  return (residue << (64 - kPrimeBits)) + ((residue >> 18) * gap >> 18);
}

/// By the Chinese remainder theorem x/q is the sum of its two residues' fractions, mod 1, once each
/// residue is divided by the other prime. The result is rounded to kBits bits.
template <int kBits>
constexpr uint64_t round_to_bits(uint64_t first, uint64_t second) {
  const uint64_t fraction = to_fraction(first, kGaps[0]) + to_fraction(second, kGaps[1]);
  return (fraction + (uint64_t{1} << (63 - kBits))) >> (64 - kBits);
}

void transform_back_for_rounding(Spectrum& spectrum) {
  static constexpr uint64_t kFactors[] = {inverse_mod(kPrimes[1], kPrimes[0]),
                                          inverse_mod(kPrimes[0], kPrimes[1])};
  for (size_t p = 0; p < kPrimes.size(); ++p)
    kernels().inverse(prime(p), spectrum.residues(p), kFactors[p]);
}

FALCON_VECTORIZED void round_mask(uint64_t* first, const uint64_t* second) {
  for (size_t i = 0; i < kDegree; ++i) first[i] = round_to_bits<kMaskBits>(first[i], second[i]);
}

/// From a multiple of 2^-kMaskBits to the nearest multiple of 1/q, for the first prime q.
FALCON_VECTORIZED void lift_mask(const uint64_t* mask, int64_t* lifted) {
  for (size_t i = 0; i < kDegree; ++i) {
    const uint64_t excess = (mask[i] * kGaps[0] + (uint64_t{1} << (kMaskBits - 1))) >> kMaskBits;
    lifted[i] = static_cast<int64_t>((mask[i] << (kPrimeBits - kMaskBits)) - excess);
  }
}

/// With u uniform below 2^32, floor((q·m + u) / 2^32) is (u - (q·m + u mod 2^32)) / 2^32 mod q.
/// This gives that small numerator.
FALCON_VECTORIZED void rounding_numerators(const uint32_t* plaintext, const uint32_t* dither,
                                           int64_t* numerators) {
  constexpr auto kModulus = static_cast<uint32_t>(kPrimes[0] * kPrimes[1]);
  for (size_t i = 0; i < kDegree; ++i) {
    numerators[i] = int64_t{dither[i]} - int64_t{kModulus * plaintext[i] + dither[i]};
  }
}

const Spectrum& inverse_plain_modulus() {
  static const Spectrum constant = [] {
    Spectrum spectrum;
    for (size_t p = 0; p < kPrimes.size(); ++p) {
      std::fill_n(spectrum.residues(p), kDegree,
                  inverse_mod(uint64_t{1} << kPlainBits, kPrimes[p]));
    }
    return spectrum;
  }();
  return constant;
}

FALCON_VECTORIZED uint64_t largest(const uint64_t* residues) {
  uint64_t result = 0;
  for (size_t i = 0; i < kDegree; ++i) result = std::max(result, residues[i]);
  return result;
}

Spectrum expand_mask(const crypto::Block& seed) {
  crypto::Random stream(seed);
  return Spectrum::uniform(stream);
}

}  // namespace

SecretKey::SecretKey(crypto::Random& random) {
  // The distribution is symmetric, so the negated key can be drawn directly.
  Polynomial key = sample_ternary(random);
  negated_ = Spectrum(key);
  key.wipe();
}

SeededCiphertext SecretKey::encrypt_zero(crypto::Random& random) const {
  SeededCiphertext zero{random.block(), Spectrum(sample_error(random))};
  zero.body.add_product(expand_mask(zero.seed), negated_);
  return zero;
}

std::vector<uint64_t> SecretKey::phases(ByteView reply, std::span<const uint32_t> positions) const {
  require(reply.size() == reply_bytes(positions.size()), "a reply has the size of its positions");
  Buffer<uint64_t> mask(kDegree);
  unpack<kMaskBits>(reply.data(), mask);
  Buffer<int64_t> lifted(kDegree);
  lift_mask(mask.data(), lifted.data());
  kernels().forward(prime(0), lifted.data(), mask.data());
  Buffer<uint64_t> product(kDegree, 0);
  const Term term{mask.data(), negated_.residues(0)};
  kernels().multiply_add(prime(0), {&term, 1}, product.data());
  kernels().inverse(prime(0), product.data(), 1);

  std::vector<uint64_t> result(positions.size());
  unpack<kBodyBits>(reply.data() + kMaskBytes, result);
  for (size_t i = 0; i < result.size(); ++i) {
    result[i] = (result[i] << (64 - kBodyBits)) - to_fraction(product[positions[i]], kGaps[0]);
  }
  return result;
}

std::vector<uint32_t> SecretKey::decrypt(ByteView reply,
                                         std::span<const uint32_t> positions) const {
  const std::vector<uint64_t> noisy = phases(reply, positions);
  std::vector<uint32_t> values(noisy.size());
  for (size_t i = 0; i < values.size(); ++i) values[i] = (noisy[i] + (uint64_t{1} << 31)) >> 32;
  return values;
}

void add_plaintext(Spectrum& body, const Plaintext& plaintext, crypto::Random& random) {
  require(plaintext.size() == kDegree, "a plaintext fills the ring");
  Polynomial numerators;
  rounding_numerators(plaintext.data(), random.values<uint32_t>(kDegree).data(), numerators.data());
  body.add_product(Spectrum(numerators), inverse_plain_modulus());
}

void write_request(const SeededCiphertext& ciphertext, ByteSpan request) {
  require(request.size() == kRequestBytes, "a request has its fixed size");
  std::memcpy(request.data(), &ciphertext.seed, sizeof(crypto::Block));
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    pack<kPrimeBits>({ciphertext.body.residues(p), kDegree},
                     &request[sizeof(crypto::Block) + p * kResidueBytes]);
  }
}

Ciphertext read_request(ByteView request) {
  require(request.size() == kRequestBytes, "a request has its fixed size");
  crypto::Block seed{};
  std::memcpy(&seed, request.data(), sizeof seed);
  Ciphertext ciphertext{Spectrum(), expand_mask(seed)};
  for (size_t p = 0; p < kPrimes.size(); ++p) {
    uint64_t* residues = ciphertext.body.residues(p);
    unpack<kPrimeBits>(&request[sizeof seed + p * kResidueBytes], {residues, kDegree});
    if (largest(residues) >= kPrimes[p]) {
      fail<ProtocolError>("the peer sent a ciphertext with a coefficient beyond the modulus");
    }
  }
  return ciphertext;
}

Ciphertext make_blinding(const Ciphertext& public_key, crypto::Random& random) {
  const Spectrum multiplier(sample_ternary(random));
  Ciphertext zero{sample_flood(random), Spectrum(sample_error(random))};
  zero.body.add_product(public_key.body, multiplier);
  zero.mask.add_product(public_key.mask, multiplier);
  return zero;
}

void write_reply(Ciphertext ciphertext, std::span<const uint32_t> positions,
                 std::span<const uint32_t> shares, ByteSpan reply) {
  require(reply.size() == reply_bytes(positions.size()) && shares.size() == positions.size(),
          "a reply has the size of its positions");
  Spectrum& body = ciphertext.body;
  Spectrum& mask = ciphertext.mask;
  transform_back_for_rounding(mask);
  round_mask(mask.residues(0), mask.residues(1));
  pack<kMaskBits>({mask.residues(0), kDegree}, reply.data());

  transform_back_for_rounding(body);
  std::vector<uint64_t> values(positions.size());
  for (size_t i = 0; i < values.size(); ++i) {
    const uint64_t value =
        round_to_bits<kBodyBits>(body.residues(0)[positions[i]], body.residues(1)[positions[i]]);
    values[i] =
        (value - (uint64_t{shares[i]} << (kBodyBits - kPlainBits))) % (uint64_t{1} << kBodyBits);
  }
  pack<kBodyBits>(values, reply.data() + kMaskBytes);
}

}  // namespace falcon::he
