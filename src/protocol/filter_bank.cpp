#include "protocol/filter_bank.h"

#include <algorithm>

#include "base/parallel.h"
#include "he/kernels.h"

namespace falcon::protocol {
namespace {

using he::kDegree;
using he::kPrimes;

/// How far into the public window a tap lies.
size_t offset_in_window(const model::FilterAxis& filter, const plan::AxisLayout& axis, size_t tap) {
  return filter.start - axis.window.start + tap * filter.dilation;
}

}  // namespace

FilterBank::FilterBank(const plan::LinearLayout& layout, const model::Filters& filters)
    : layout_(layout), filters_(&filters), taps_(layout.phases()) {
  const plan::AxisLayout& rows = layout.rows();
  const plan::AxisLayout& columns = layout.columns();
  uint32_t weight = 0;
  for (size_t row = 0; row < filters.rows.taps; ++row) {
    for (size_t column = 0; column < filters.columns.taps; ++column) {
      const size_t y = offset_in_window(filters.rows, rows, row);
      const size_t x = offset_in_window(filters.columns, columns, column);
      const size_t phase = y % rows.window.stride * columns.phases + x % columns.window.stride;
      const size_t cell = y / rows.window.stride * columns.cells + x / columns.window.stride;
      taps_[phase].push_back({weight++, static_cast<int32_t>(cell)});
    }
  }
}

template <typename Coefficient>
void FilterBank::lay_out(size_t reply, size_t request, Coefficient* polynomial) const {
  std::fill_n(polynomial, kDegree, 0);
  const size_t phases = layout_.phases();
  const size_t filter_size = size_t{filters_->rows.taps} * filters_->columns.taps;
  const size_t inputs_per_group = layout_.input().channels / layout_.groups();
  const size_t outputs_per_group = layout_.output().channels / layout_.groups();
  const auto cells = static_cast<int64_t>(layout_.tile_cells());
  const plan::Range planes = layout_.planes_of_request(request);
  const plan::Range channels = layout_.channels_of_reply(reply);

  for (size_t channel = channels.begin; channel < channels.end; ++channel) {
    const size_t group_begin = channel / outputs_per_group * inputs_per_group * phases;
    const size_t begin = std::max(planes.begin, group_begin);
    const size_t end = std::min(planes.end, group_begin + inputs_per_group * phases);
    const size_t first_slot = (channel - channels.begin) * layout_.planes_per_request();
    size_t filter = channel * inputs_per_group + (begin - group_begin) / phases;
    size_t phase = begin % phases;
    for (size_t plane = begin; plane < end; ++plane) {
      const int64_t origin = static_cast<int64_t>(first_slot - (plane - planes.begin)) * cells;
      const int32_t* weights = &filters_->weights[filter * filter_size];
      for (const Tap& tap : taps_[phase]) {
        const int64_t power = origin - tap.cell;  // X^-k is -X^(n - k)
        const int64_t weight = weights[tap.weight];
        polynomial[static_cast<size_t>(power) % kDegree] = power < 0 ? -weight : weight;
      }
      if (++phase == phases) {
        phase = 0;
        ++filter;
      }
    }
  }
}

template void FilterBank::lay_out(size_t, size_t, int32_t*) const;
template void FilterBank::lay_out(size_t, size_t, int64_t*) const;

void FilterBank::keep_spectra() {
  size_t count = 0;
  for (size_t reply = 0; reply < layout_.replies(); ++reply) {
    first_kept_.push_back(count);
    count += layout_.requests_of_reply(reply).size();
  }
  kept_.resize(count * kPrimes.size() * kDegree);
  parallel_for(layout_.replies(), [&](size_t reply) {
    he::Polynomial polynomial;
    uint64_t* target = &kept_[first_kept_[reply] * kPrimes.size() * kDegree];
    const plan::Range requests = layout_.requests_of_reply(reply);
    for (size_t request = requests.begin; request < requests.end; ++request) {
      lay_out(reply, request, polynomial.data());
      for (size_t p = 0; p < kPrimes.size(); ++p, target += kDegree)
        he::kernels().forward(he::prime(p), polynomial.data(), target);
    }
  });
}

const uint64_t* FilterBank::kept_spectrum(size_t reply, size_t request, size_t prime) const {
  const size_t index = first_kept_[reply] + request - layout_.requests_of_reply(reply).begin;
  return &kept_[(index * kPrimes.size() + prime) * kDegree];
}

}  // namespace falcon::protocol
