#pragma once

#include <span>
#include <vector>

#include "he/reply.h"

// Several sealed sums in one reply. A sum's outputs lie in a few short *stretches* of coefficients,
// but the client needs the whole mask to decrypt them; so the masks are most of the replies' bytes.
//
// Cut the secret into kKeyPieces pieces. A stretch of mask · secret is then the sum, over the
// pieces, of a piece times a window of the mask that is only a piece longer than the stretch. For
// each piece the server lays the windows of many stretches side by side in one polynomial, and
// multiplies that by the piece's encryption under a second secret. This is key switching, and the
// result is one ciphertext under the second secret with all the stretches in it.

namespace falcon::he {

/// Encryptions of the pieces of one secret under another. No key encrypts itself.
std::vector<SeededCiphertext> make_merging_keys(const SecretKey& from, const SecretKey& to,
                                                crypto::Random& random);

struct Stretch {
  const Scaled* sum;
  size_t start;
};

/// Moves stretch i, of `length` coefficients, to merged_start(i, length). `positions` are where the
/// sums' kept coefficients then lie, sum after sum. A sum's stretches are neighbours in the list.
Scaled merge(std::span<const Ciphertext> keys, std::span<const Stretch> stretches, size_t length,
             std::span<const uint32_t> positions);

}  // namespace falcon::he
