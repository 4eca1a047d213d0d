#pragma once

#include <span>
#include <vector>

#include "he/bfv.h"

// The way of a sum of products back to the client. It starts from a fresh encryption of zero, and
// can leave only by being sealed, which masks and floods it. Both happen exactly, mod q, before any
// rounding: where a value falls between two steps of a rounding would tell of the unmasked value.
// A sealed sum holds no more than the client may see, so nothing that is done to it later matters.

namespace falcon::he {

/// A ciphertext as fractions of q with 64 bits: the whole mask, and some coefficients of the body.
struct Scaled {
  Buffer<uint64_t> mask;
  std::vector<uint64_t> body;
};

/// Keeps the body's coefficients at `positions`.
Scaled scale_down(Ciphertext ciphertext, std::span<const uint32_t> positions);

class Sum {
 public:
  /// Re-randomised: the public key times a fresh ternary polynomial.
  Sum(const Ciphertext& public_key, crypto::Random& random);

  /// The sum is what is added here, plus what is passed to `seal`.
  Ciphertext& spectra() { return spectra_; }

  /// Adds the errors of the encryption of zero, a small one to the mask and the flood to the body,
  /// takes shares[i] off the plaintext at positions[i], and scales down. `more` may be null.
  Scaled seal(const WideCiphertext* more, std::span<const uint32_t> positions,
              std::span<const uint32_t> shares, crypto::Random& random) &&;

 private:
  Ciphertext spectra_;
};

/// Writes reply_bytes(ciphertext.body.size()) bytes, from which the client can decrypt the
/// coefficients that the body has kept, and no others.
void write_reply(Scaled ciphertext, ByteSpan reply);

}  // namespace falcon::he
