#pragma once

#include <span>
#include <vector>

#include "he/ring.h"

// As much of BFV as a linear layer needs. The client sends *requests*: fresh ciphertexts under its
// secret key. The server multiplies them by its own polynomials, and sends *replies* (reply.h).

namespace falcon::he {

/// kDegree coefficients mod 2^32.
using Plaintext = std::vector<uint32_t>;

/// body + mask · secret = q/2^32 · plaintext + noise.
struct Ciphertext {
  Spectrum body;
  Spectrum mask;
};

/// The same, by its coefficients.
struct WideCiphertext {
  WidePolynomial body;
  WidePolynomial mask;
};

/// A ciphertext whose mask is the expansion of a seed. The client makes encryptions of zero in the
/// setup phase, and later adds one plaintext to each.
struct SeededCiphertext {
  crypto::Block seed;
  Spectrum body;
};

class SecretKey {
 public:
  explicit SecretKey(crypto::Random& random);
  SecretKey(const SecretKey&) = delete;
  SecretKey& operator=(const SecretKey&) = delete;
  ~SecretKey() { negated_.wipe(); }

  SeededCiphertext encrypt_zero(crypto::Random& random) const;

  /// The plaintext's coefficients at the positions that the reply was made for.
  std::vector<uint32_t> decrypt(ByteView reply, std::span<const uint32_t> positions) const;

  /// The same before rounding: the plaintext in the high 32 bits, plus the noise.
  std::vector<uint64_t> phases(ByteView reply, std::span<const uint32_t> positions) const;

  /// The secret's coefficients from `first` on, as the lowest of a polynomial. The caller wipes it.
  Spectrum piece(size_t first, size_t count) const;

 private:
  Spectrum negated_;
};

/// Adds a plaintext to a ciphertext's body. q/2^32 · plaintext is rounded at random, so that the
/// rounding errors have mean zero and are independent, whatever the plaintext.
void add_plaintext(Spectrum& body, const Plaintext& plaintext, crypto::Random& random);

/// Writes kRequestBytes bytes. A request for an all-zero plaintext is the public key.
void write_request(const SeededCiphertext& ciphertext, ByteSpan request);

/// Throws ProtocolError if a residue is out of range.
Ciphertext read_request(ByteView request);

}  // namespace falcon::he
