#pragma once

#include <vector>

#include "he/fft.h"
#include "he/ring.h"
#include "model/model.h"
#include "plan/linear_layout.h"

namespace falcon::protocol {

/// The filters of one linear step as polynomials, one for each pair of a sum and a request.
class FilterBank {
 public:
  /// `filters` must outlive this.
  FilterBank(const plan::LinearLayout& layout, const model::Filters& filters);

  const plan::LinearLayout& layout() const { return layout_; }

  /// What keep_spectra() would take.
  static size_t spectra_bytes(const plan::LinearLayout& layout) {
    return layout.filter_count() * he::Spectrum::kBytes;
  }
  /// Transforms every filter now, and keeps the results.
  void keep_spectra();

  bool keeps_spectra() const { return !kept_.empty(); }
  const uint64_t* kept_spectrum(size_t sum, size_t request, size_t prime) const;

  /// Writes the kDegree coefficients of one filter polynomial.
  void lay_out(size_t sum, size_t request, int64_t* polynomial) const;

  /// For he::LimbSpectra, and only without groups. The pattern has every cell of the public window;
  /// those that no filter uses get a weight of zero, and take the same work.
  he::fft::Pattern pattern() const;
  size_t weights_per_filter() const;
  /// Writes the weights of a batch of sums, from `first_sum` on, for one request after the other.
  void lay_out_batch(size_t first_sum, std::span<he::fft::Weights> weights) const;

 private:
  struct Tap {
    uint32_t weight;  ///< its index in a filter
    int32_t cell;     ///< how far from an output's cell it reads
    uint32_t rank;    ///< of that cell in cells_
  };

  plan::LinearLayout layout_;
  const model::Filters* filters_;
  std::vector<std::vector<Tap>> taps_;  ///< for each phase
  std::vector<int32_t> cells_;          ///< that any phase has a tap in, ascending
  std::vector<size_t> first_kept_;      ///< for each sum
  Buffer<uint64_t> kept_;
};

}  // namespace falcon::protocol
