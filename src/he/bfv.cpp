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
    result[i] = (result[i] << (64 - kBodyBits)) - to_fraction(product[positions[i]]);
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

Spectrum SecretKey::piece(size_t first, size_t count) const {
  SecretBuffer<uint64_t> negated(kDegree);
  std::copy_n(negated_.residues(0), kDegree, negated.begin());
  kernels().inverse(prime(0), negated.data(), 1);
  Polynomial coefficients;
  for (size_t i = 0; i < count; ++i) {
    const uint64_t residue = negated[first + i];  // 0, 1 or q - 1
    coefficients[i] = static_cast<int64_t>((residue >> (kPrimeBits - 1)) - (residue & 1));
  }
  Spectrum result(coefficients);
  coefficients.wipe();
  return result;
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

}  // namespace falcon::he
