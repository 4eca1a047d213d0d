#pragma once

#include <array>
#include <functional>
#include <span>

#include "he/fft.h"
#include "he/ring.h"

// The server's sums of products of polynomials with filters, in floating point and yet mod 2^64.
//
// Doubles have only 53 bits, so each coefficient is cut into short *limbs* of either sign. With
// limbs of 10 bits, kMaxTerms terms and filters of the largest norm, the bound of fft.h is 0.38:
// rounding makes each limb's sum exact, whatever the polynomials are, and nothing needs checking.

namespace falcon::he {

enum class Accuracy : uint8_t {
  exact,
  /// The low 24 bits are one limb, which saves two, and a sum is off by less than kNearError.
  near
};
inline constexpr uint64_t kNearError = 1 << 13;

/// The transforms of a polynomial's limbs.
class LimbSpectrum {
 public:
  static constexpr size_t kNearBytes = kDegree * fft::kFewLimbs * sizeof(double);

  LimbSpectrum() = default;
  LimbSpectrum(const Polynomial& polynomial, Accuracy accuracy);

  Accuracy accuracy() const { return accuracy_; }
  const double* data() const { return points_.data(); }

 private:
  Accuracy accuracy_ = Accuracy::exact;
  Buffer<double> points_;
};

/// While any of these lives, sum_products() keeps up to 20 MiB of its room for later calls. Freed,
/// that goes back to the system, and clearing its pages again takes a tenth of a small network's
/// time.
class RoomKeeper {
 public:
  RoomKeeper();
  RoomKeeper(const RoomKeeper&) = delete;
  RoomKeeper& operator=(const RoomKeeper&) = delete;
  ~RoomKeeper();
};

/// A batch of sums: [coefficient][sum].
using Sums = std::span<const std::array<uint64_t, fft::kBatch>>;

/// Hands over, for each k, the batch of sums Σ filters[j] · spectra[k · filters.size() + j]. There
/// are at most kMaxTerms filters. In each lane, their norm is at most that of kMaxFilterNorm and
/// the hiding terms together. The spectra have one accuracy.
void sum_products(std::span<const fft::Filters> filters,
                  std::span<const LimbSpectrum* const> spectra,
                  const std::function<void(size_t k, Sums)>& consume);

}  // namespace falcon::he
