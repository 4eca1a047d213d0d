#include "he/limbs.h"

#include <algorithm>
#include <mutex>

#include "base/cpu.h"
#include "base/parallel.h"
#include "he/rounding.h"

namespace falcon::he {
namespace {

using fft::Complexes;
using fft::kBatch;
using fft::kPoints;

constexpr size_t kLimbBits = 10;
/// The lowest limb's sums may reach 2^58. Counted in this unit, they can be rounded.
constexpr size_t kNearUnitBits = 8;

// The bound of fft.h, squared: by Cauchy-Schwarz, Σ ‖f‖·‖g‖ is at most the norm of all f times that
// of all g.
constexpr double kSquaredFilterNorm =
    kMaxFilterNorm * kMaxFilterNorm + kHidingTerms * kDegree * 0x1p30;
constexpr double squared_error(size_t limb_bits) {
  const double largest = uint64_t{1} << (limb_bits - 1);
  return fft::kErrorFactor * fft::kErrorFactor * 0x1p-106 * kSquaredFilterNorm * kMaxTerms *
         kDegree * largest * largest;
}

constexpr size_t limbs_for(Accuracy accuracy) {
  return accuracy == Accuracy::exact ? fft::kManyLimbs : fft::kFewLimbs;
}

/// The bit at which a limb starts. The lowest takes what the others leave.
constexpr size_t start_of(size_t limb, size_t limbs) {
  return limb == 0 ? 0 : 64 - (limbs - limb) * kLimbBits;
}

static_assert(squared_error(kLimbBits) < 0.4 * 0.4 && start_of(1, fft::kManyLimbs) <= kLimbBits);
static_assert(squared_error(start_of(1, fft::kFewLimbs)) <
              (kNearError - (1 << kNearUnitBits)) * (kNearError - (1 << kNearUnitBits)));

/// Each limb goes to a lane. With half of each limb's range added first, none needs a carry.
FALCON_VECTORIZED void cut(const uint64_t* coefficients, size_t limbs, Complexes* batch) {
  uint64_t shifts[kBatch] = {};
  uint64_t masks[kBatch] = {};
  uint64_t halves[kBatch] = {};
  uint64_t bias = 0;
  for (size_t limb = 0; limb < limbs; ++limb) {
    shifts[limb] = start_of(limb, limbs);
    halves[limb] = uint64_t{1} << (start_of(limb + 1, limbs) - shifts[limb] - 1);
    masks[limb] = 2 * halves[limb] - 1;
    bias += halves[limb] << shifts[limb];
  }
  for (size_t i = 0; i < kDegree; ++i) {
    const uint64_t value = coefficients[i] + bias;
    double* lanes = i < kPoints ? batch[i].real : batch[i - kPoints].imaginary;
#pragma GCC unroll 1
    for (size_t lane = 0; lane < kBatch; ++lane)
      lanes[lane] = to_double((value >> shifts[lane] & masks[lane]) - halves[lane]);
  }
}

template <size_t kLimbs>
void gather_limbs(const Complexes* batch, double* points) {
  for (size_t i = 0; i < kPoints; ++i, points += 2 * kLimbs) {
    std::copy_n(batch[i].real, kLimbs, points);
    std::copy_n(batch[i].imaginary, kLimbs, points + kLimbs);
  }
}

template <size_t kLimbs>
FALCON_VECTORIZED void join(const Complexes* __restrict sums,
                            std::array<uint64_t, kBatch>* __restrict results) {
  for (size_t i = 0; i < kPoints; ++i, sums += kLimbs) {
#pragma GCC unroll 1
    for (size_t lane = 0; lane < kBatch; ++lane) {
      uint64_t real = 0;
      uint64_t imaginary = 0;
#pragma GCC unroll 8
      for (size_t limb = 0; limb < kLimbs; ++limb) {
        const bool coarse = limb == 0 && kLimbs == fft::kFewLimbs;
        const double scale = coarse ? 1.0 / (kPoints << kNearUnitBits) : 1.0 / kPoints;
        const size_t shift = coarse ? kNearUnitBits : start_of(limb, kLimbs);
        real += to_integer(sums[limb].real[lane] * scale) << shift;
        imaginary += to_integer(sums[limb].imaginary[lane] * scale) << shift;
      }
      results[i][lane] = real;
      results[kPoints + i][lane] = imaginary;
    }
  }
}

/// Room for sums that is not in use, and how many want it kept.
struct Spares {
  std::mutex mutex;
  size_t keepers = 0;
  std::array<Buffer<Complexes>, 2> buffers;
};

Spares& spares() {
  static auto* const kSpares = new Spares;  // threads may outlive static objects
  return *kSpares;
}

class Scratch {
 public:
  explicit Scratch(size_t size) {
    const std::scoped_lock lock(spares().mutex);
    auto& kept = spares().buffers;
    const auto found =
        std::ranges::find_if(kept, [size](const auto& each) { return each.size() >= size; });
    if (found != kept.end())
      buffer_.swap(*found);
    else
      buffer_.resize(size);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    if (buffer_.size() * sizeof(Complexes) > kMostBytes) return;
    const std::scoped_lock lock(spares().mutex);
    auto& smallest = *std::ranges::min_element(spares().buffers, {}, &Buffer<Complexes>::size);
    if (spares().keepers > 0 && smallest.size() < buffer_.size()) smallest.swap(buffer_);
  }

  Complexes* data() { return buffer_.data(); }

 private:
  /// Local. Enough for eight tiles or predictions.
  static constexpr size_t kMostBytes = size_t{10} << 20;

  Buffer<Complexes> buffer_;
};

}  // namespace

RoomKeeper::RoomKeeper() {
  const std::scoped_lock lock(spares().mutex);
  ++spares().keepers;
}

RoomKeeper::~RoomKeeper() {
  const std::scoped_lock lock(spares().mutex);
  if (--spares().keepers == 0) spares().buffers = {};
}

LimbSpectrum::LimbSpectrum(const Polynomial& polynomial, Accuracy accuracy)
    : accuracy_(accuracy), points_(kDegree * limbs_for(accuracy)) {
  Buffer<Complexes> batch(kPoints);
  cut(polynomial.data(), limbs_for(accuracy), batch.data());
  fft::forward(batch.data());
  accuracy == Accuracy::exact ? gather_limbs<fft::kManyLimbs>(batch.data(), points_.data())
                              : gather_limbs<fft::kFewLimbs>(batch.data(), points_.data());
}

void sum_products(std::span<const fft::Filters> filters,
                  std::span<const LimbSpectrum* const> spectra,
                  const std::function<void(size_t, Sums)>& consume) {
  const size_t limbs = limbs_for(spectra.front()->accuracy());
  const size_t batches = spectra.size() / filters.size();
  std::vector<const double*> points;
  points.reserve(spectra.size());
  for (const LimbSpectrum* spectrum : spectra) points.push_back(spectrum->data());

  Scratch sums(batches * kPoints * limbs);
  parallel_for(fft::kChunks, [&](size_t chunk) {
    fft::sum_products(chunk, filters, points, limbs, sums.data());
  });
  parallel_for(batches, [&](size_t k) {
    Buffer<std::array<uint64_t, kBatch>> results(kDegree);
    Complexes* own = sums.data() + k * kPoints * limbs;
    fft::finish_inverse(limbs, own);
    limbs == fft::kFewLimbs ? join<fft::kFewLimbs>(own, results.data())
                            : join<fft::kManyLimbs>(own, results.data());
    consume(k, results);
  });
}

}  // namespace falcon::he
