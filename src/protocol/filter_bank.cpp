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
      taps_[phase].push_back({weight++, static_cast<int32_t>(cell), 0});
      cells_.push_back(static_cast<int32_t>(cell));
    }
  }
  std::ranges::sort(cells_);
  cells_.erase(std::unique(cells_.begin(), cells_.end()), cells_.end());
  for (std::vector<Tap>& taps : taps_) {
    for (Tap& tap : taps) tap.rank = std::ranges::lower_bound(cells_, tap.cell) - cells_.begin();
  }
}

void FilterBank::lay_out(size_t sum, size_t request, int64_t* polynomial) const {
  std::fill_n(polynomial, kDegree, 0);
  const size_t phases = layout_.phases();
  const size_t filter_size = size_t{filters_->rows.taps} * filters_->columns.taps;
  const size_t inputs_per_group = layout_.input().channels / layout_.groups();
  const size_t outputs_per_group = layout_.output().channels / layout_.groups();
  const auto cells = static_cast<int64_t>(layout_.tile_cells());
  const plan::Range planes = layout_.planes_of_request(request);
  const plan::Range channels = layout_.channels_of_sum(sum);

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

// Weight 0 is the zero. Then come the used cells, for each output plane and each input plane.
he::fft::Pattern FilterBank::pattern() const {
  std::vector<he::fft::Pattern::Entry> entries;
  const size_t inputs = layout_.planes_per_request();
  for (size_t slot = 0; slot < layout_.planes_per_sum() * inputs; ++slot) {
    const auto origin = static_cast<int32_t>(layout_.plane_start(slot / inputs) -
                                             slot % inputs * layout_.tile_cells());
    for (uint32_t y = 0; y < layout_.rows().taps; ++y) {
      for (uint32_t x = 0; x < layout_.columns().taps; ++x) {
        const auto cell = static_cast<int32_t>(y * layout_.columns().cells + x);
        const auto found = std::ranges::equal_range(cells_, cell);
        const size_t weight = 1 + slot * cells_.size() + (found.begin() - cells_.begin());
        entries.push_back({origin - cell, found.empty() ? 0 : static_cast<uint32_t>(weight)});
      }
    }
  }
  return he::fft::Pattern(entries);
}

size_t FilterBank::weights_per_filter() const {
  return 1 + layout_.planes_per_sum() * layout_.planes_per_request() * cells_.size();
}

void FilterBank::lay_out_batch(size_t first_sum, std::span<he::fft::Weights> weights) const {
  const size_t phases = layout_.phases();
  const size_t filter_size = size_t{filters_->rows.taps} * filters_->columns.taps;
  const size_t lanes = std::min(he::fft::kBatch, layout_.sums() - first_sum);
  for (size_t request = 0; request < layout_.requests(); ++request) {
    const auto filter = weights.subspan(request * weights_per_filter(), weights_per_filter());
    std::ranges::fill(filter, he::fft::Weights{});
    const plan::Range planes = layout_.planes_of_request(request);
    for (size_t lane = 0; lane < lanes; ++lane) {
      const plan::Range channels = layout_.channels_of_sum(first_sum + lane);
      for (size_t o = 0; o < channels.size(); ++o) {
        const size_t first =
            (channels.begin + o) * layout_.input().channels + planes.begin / phases;
        const int32_t* source = filters_->weights.data() + first * filter_size;
        he::fft::Weights* target = &filter[1 + o * layout_.planes_per_request() * cells_.size()];
        for (size_t i = 0, phase = planes.begin % phases; i < planes.size(); ++i) {
          for (const Tap& tap : taps_[phase]) target[tap.rank].lanes[lane] = source[tap.weight];
          target += cells_.size();
          if (++phase == phases) {
            phase = 0;
            source += filter_size;
          }
        }
      }
    }
  }
}

void FilterBank::keep_spectra() {
  size_t count = 0;
  for (size_t sum = 0; sum < layout_.sums(); ++sum) {
    first_kept_.push_back(count);
    count += layout_.requests_of_sum(sum).size();
  }
  kept_.resize(count * kPrimes.size() * kDegree);
  parallel_for(layout_.sums(), [&](size_t sum) {
    he::Polynomial polynomial;
    uint64_t* target = &kept_[first_kept_[sum] * kPrimes.size() * kDegree];
    const plan::Range requests = layout_.requests_of_sum(sum);
    for (size_t request = requests.begin; request < requests.end; ++request) {
      lay_out(sum, request, polynomial.data());
      for (size_t p = 0; p < kPrimes.size(); ++p, target += kDegree)
        he::kernels().forward(he::prime(p), polynomial.data(), target);
    }
  });
}

const uint64_t* FilterBank::kept_spectrum(size_t sum, size_t request, size_t prime) const {
  const size_t index = first_kept_[sum] + request - layout_.requests_of_sum(sum).begin;
  return &kept_[(index * kPrimes.size() + prime) * kDegree];
}

}  // namespace falcon::protocol
