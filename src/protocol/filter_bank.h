#pragma once

#include <vector>

#include "he/ring.h"
#include "model/model.h"
#include "plan/linear_layout.h"

namespace falcon::protocol {

/// The filters of one linear step as polynomials, one for each pair of a reply and a request.
class FilterBank {
 public:
  /// `filters` must outlive this.
  FilterBank(const plan::LinearLayout& layout, const model::Filters& filters);

  const plan::LinearLayout& layout() const { return layout_; }

  /// What keep_spectra() would take.
  size_t spectra_bytes() const { return layout_.filter_count() * he::Spectrum::kBytes; }
  /// Transforms every filter now, and keeps the results.
  void keep_spectra();

  bool keeps_spectra() const { return !kept_.empty(); }
  const uint64_t* kept_spectrum(size_t reply, size_t request, size_t prime) const;

  /// Writes the kDegree coefficients of one filter polynomial.
  template <typename Coefficient>
  void lay_out(size_t reply, size_t request, Coefficient* polynomial) const;

 private:
  struct Tap {
    uint32_t weight;  ///< its index in a filter
    int32_t cell;     ///< how far from an output's cell it reads
  };

  plan::LinearLayout layout_;
  const model::Filters* filters_;
  std::vector<std::vector<Tap>> taps_;  ///< for each phase
  std::vector<size_t> first_kept_;      ///< for each reply
  Buffer<uint64_t> kept_;
};

}  // namespace falcon::protocol
