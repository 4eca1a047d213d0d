#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

// The one parameter set of the BFV scheme. docs/security.md derives the bounds.

namespace falcon::he {

/// Security. The ring is Z_q[X]/(X^n + 1). For n = 4096, a ternary secret and errors of deviation
/// 3.2, the Homomorphic Encryption Standard allows 109 bits of q at the 128-bit level, and later
/// guidelines 106. q is the product of the two largest 50-bit primes that are 1 mod 2n: 100 bits.
inline constexpr size_t kDegree = 4096;
inline constexpr int kPrimeBits = 50;
inline constexpr std::array<uint64_t, 2> kPrimes = {1125899906826241, 1125899906629633};

/// 2^50 modulo each prime.
inline constexpr std::array<uint64_t, 2> kGaps = {(uint64_t{1} << kPrimeBits) - kPrimes[0],
                                                  (uint64_t{1} << kPrimeBits) - kPrimes[1]};

/// Security. An error is the difference of two sums of this many coin flips: deviation 3.24.
inline constexpr int kErrorCoins = 21;

/// Security. A returned ciphertext gets uniform noise from [-2^66, 2^66), which is half of what
/// decryption can bear. It hides noise of mean size 2^27 to a statistical distance of 2^-40.
inline constexpr int kFloodBits = 66;
inline constexpr int kStatisticalBits = 40;

/// The largest Euclidean norm that the filter polynomials behind one returned ciphertext may have
/// together. The noise then has a deviation below 3.32 · 2^25 + 2^8 < 2^27.
inline constexpr double kMaxFilterNorm = 1 << 25;

/// Agreed. Plaintexts are integers mod 2^32, like the shares.
inline constexpr int kPlainBits = 32;

/// Agreed. A returned ciphertext is rounded to this many bits a coefficient. In plaintext units,
/// flooding takes 1/4 of the 1/2 that decryption bears and rounding the body 1/16. The rounding of
/// the mask, times the secret, exceeds the remaining 3/16 with probability below 2^-76.
inline constexpr int kBodyBits = 35;
inline constexpr int kMaskBits = 42;

/// Agreed. To merge replies, the secret is cut into pieces and masks are rounded to kMergingBits.
/// That rounding and the keys' errors each add a 64th of the deviation that kMaskBits leaves.
inline constexpr size_t kKeyPieces = 16;
inline constexpr size_t kPieceLength = kDegree / kKeyPieces;
inline constexpr int kMergingBits = 48;

/// How many stretches of that length one merged reply holds, and where each begins.
constexpr size_t mergeable_stretches(size_t length) {
  return kDegree / (kPieceLength - 1 + length);
}
constexpr size_t merged_start(size_t index, size_t length) {
  return index * (kPieceLength - 1 + length) + kPieceLength - 1;
}

/// Exactness. The limbs of a ciphertext are random, so with filters of the largest norm their sums
/// of products have a deviation below 2^44. Doubles get those wrong by a measured deviation of
/// about 1/100, which grows slowly with the number of terms. A wrong result needs an error of 3/4,
/// since any rounding by more than kMaxLimbError is refused.
inline constexpr size_t kLimbs = 5;
inline constexpr int kLimbBits = 20;
inline constexpr size_t kMaxLimbTerms = 512;
inline constexpr double kMaxLimbError = 0.25;

/// Bytes on the wire.
inline constexpr size_t kRequestBytes = 16 + kPrimes.size() * kDegree * kPrimeBits / 8;
constexpr size_t reply_bytes(size_t values) {
  return kDegree * kMaskBits / 8 + (values * kBodyBits + 7) / 8;
}

}  // namespace falcon::he
