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

  /// A filter's spectrum modulo one prime: the kept one, or else one made in `space`.
  const uint64_t* spectrum(size_t reply, size_t request, size_t prime, he::Polynomial& scratch,
                           uint64_t* space) const;

 private:
  struct Tap {
    uint32_t weight;  ///< its index in a filter
    int32_t cell;     ///< how far from an output's cell it reads
  };

  void lay_out(size_t reply, size_t request, he::Polynomial& polynomial) const;

  plan::LinearLayout layout_;
  const model::Filters* filters_;
  std::vector<std::vector<Tap>> taps_;  ///< for each phase
  std::vector<size_t> first_kept_;      ///< for each reply
  Buffer<uint64_t> kept_;
};

}  // namespace falcon::protocol
