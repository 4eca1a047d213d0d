#pragma once

#include <span>
#include <vector>

#include "he/bfv.h"

// The way of a sum of products back to the client. It starts from a fresh encryption of zero, and
// can leave only by being sealed, which floods it. What the client can learn from a sealed sum
// does not depend on its terms beyond its plaintext, so nothing that is done to it later matters.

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
  /// and scales down. `more` may be null.
  Scaled seal(const WideCiphertext* more, std::span<const uint32_t> positions,
              crypto::Random& random) &&;

 private:
  Ciphertext spectra_;
};

/// Writes reply_bytes(shares.size()) bytes, from which the client can decrypt the coefficients that
/// the body has kept, minus `shares`, and no others.
void write_reply(Scaled ciphertext, std::span<const uint32_t> shares, ByteSpan reply);

}  // namespace falcon::he
