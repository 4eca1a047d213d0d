#include "he/merging.h"

#include <algorithm>

#include "base/cpu.h"
#include "base/fail.h"
#include "he/kernels.h"

namespace falcon::he {
namespace {

/// Coefficients of the mask, from X^first on, as signed numbers of kMergingBits bits.
/// X^kDegree is -1, so the mask repeats with the opposite sign.
FALCON_VECTORIZED void copy_window(const uint64_t* mask, size_t first, size_t count,
                                   int64_t* window) {
  constexpr uint64_t kHalf = uint64_t{1} << (63 - kMergingBits);
  for (size_t done = 0; done < count;) {
    const size_t at = (first + done) % kDegree;
    const uint64_t negate = -((first + done) / kDegree % 2);
    const size_t run = std::min(count - done, kDegree - at);
    for (size_t i = 0; i < run; ++i) {
      window[done + i] =
          static_cast<int64_t>((mask[at + i] ^ negate) - negate + kHalf) >> (64 - kMergingBits);
    }
    done += run;
  }
}

}  // namespace

std::vector<SeededCiphertext> make_merging_keys(const SecretKey& from, const SecretKey& to,
                                                crypto::Random& random) {
  const Spectrum scale = Spectrum::constant(Uint128{kPrimes[0]} * kPrimes[1] >> kMergingBits);
  std::vector<SeededCiphertext> keys;
  for (size_t piece = 0; piece < kKeyPieces; ++piece) {
    Spectrum plaintext = from.piece(piece * kPieceLength, kPieceLength);
    keys.push_back(to.encrypt_zero(random));
    keys.back().body.add_product(plaintext, scale);
    plaintext.wipe();
  }
  return keys;
}

Scaled merge(std::span<const Ciphertext> keys, std::span<const Stretch> stretches, size_t length,
             std::span<const uint32_t> positions) {
  require(keys.size() == kKeyPieces && stretches.size() <= mergeable_stretches(length),
          "the stretches fit one ciphertext");
  constexpr size_t kLead = kPieceLength - 1;
  Ciphertext product{Spectrum::zero(), Spectrum::zero()};
  Polynomial windows;
  std::vector<Spectrum> spectra(kMaxTerms / 2);
  for (size_t first = 0; first < kKeyPieces; first += spectra.size()) {
    for (size_t j = 0; j < spectra.size(); ++j) {
      const size_t back = (first + j) * kPieceLength + kLead;
      for (size_t i = 0; i < stretches.size(); ++i) {
        copy_window(stretches[i].sum->mask.data(), 2 * kDegree + stretches[i].start - back,
                    kLead + length, &windows[merged_start(i, length) - kLead]);
      }
      for (size_t p = 0; p < kPrimes.size(); ++p)
        kernels().forward(prime(p), windows.data(), spectra[j].residues(p));
    }
    for (size_t p = 0; p < kPrimes.size(); ++p) {
      for (const auto half : {&Ciphertext::body, &Ciphertext::mask}) {
        std::vector<Term> terms(spectra.size());
        for (size_t j = 0; j < terms.size(); ++j)
          terms[j] = {spectra[j].residues(p), (keys[first + j].*half).residues(p)};
        kernels().multiply_add(prime(p), terms, (product.*half).residues(p));
      }
    }
  }

  Scaled merged = scale_down(std::move(product), positions);
  size_t next = 0;
  for (size_t i = 0; i < stretches.size(); ++i) {
    if (i > 0 && stretches[i].sum == stretches[i - 1].sum) continue;
    for (const uint64_t value : stretches[i].sum->body) merged.body.at(next++) += value;
  }
  require(next == positions.size(), "each kept coefficient has a position");
  return merged;
}

}  // namespace falcon::he
