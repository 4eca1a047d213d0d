#include "model/convolution.h"

#include <algorithm>
#include <array>

#include "base/bytes.h"
#include "base/parallel.h"

// One source loop, compiled for each vector width. ThreadSanitizer cannot run the code that picks.
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__) && !defined(__clang__)
#define FALCON_FOR_EACH_CPU __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define FALCON_FOR_EACH_CPU
#endif

namespace falcon::model {
namespace {

/// Output positions, and filters, whose sums are kept in registers together.
constexpr size_t kStrip = 32;
constexpr size_t kFiltersAtOnce = 4;
/// With fewer positions in a plane, most of a strip would be wasted.
constexpr size_t kFewPositions = 8;

/// One input value, or one sum, for each position of a strip.
using Strip = std::array<uint32_t, kStrip>;
using Sums = std::array<Strip, kFiltersAtOnce>;

FALCON_FOR_EACH_CPU
Sums multiply_strips(const std::array<const int32_t*, kFiltersAtOnce>& filters,
                     std::span<const Strip> patches) {
  Sums sums{};
  for (size_t tap = 0; tap < patches.size(); ++tap) {
    for (size_t position = 0; position < kStrip; ++position) {
      for (size_t filter = 0; filter < kFiltersAtOnce; ++filter) {
        sums[filter][position] += filters[filter][tap] * patches[tap][position];
      }
    }
  }
  return sums;
}

FALCON_FOR_EACH_CPU
uint32_t dot_product(const int32_t* filter, std::span<const uint32_t> patch) {
  uint32_t sum = 0;
  for (size_t tap = 0; tap < patch.size(); ++tap) sum += filter[tap] * patch[tap];
  return sum;
}

/// `sources` are indices into `plane`, or negative for zero.
FALCON_FOR_EACH_CPU
Strip gather(const int32_t* plane, const std::array<int32_t, kStrip>& sources) {
  Strip values;
  for (size_t position = 0; position < kStrip; ++position) {
    const int32_t source = sources[position];
    values[position] = plane[std::max(source, 0)] & (source < 0 ? 0 : -1);
  }
  return values;
}

/// Gathers the *patch* of inputs under the filter at each position, in the order of the weights,
/// so that each output is a dot product.
struct Convolution {
  const plan::Linear& linear;
  const Filters& filters;
  const plan::Shape& from;
  std::span<const int32_t> input;
  const plan::Shape& to;
  std::span<int32_t> output;

  size_t depth = from.channels / linear.groups;
  size_t filters_in_group = to.channels / linear.groups;
  size_t taps = size_t{filters.rows.taps} * filters.columns.taps;

  const int32_t* filter(size_t channel) const { return &filters.weights[channel * depth * taps]; }

  const int32_t* plane(size_t group, size_t channel) const {
    return &input[(group * depth + channel) * from.plane()];
  }

  /// Where in an input plane a tap reads for an output position; negative outside the input.
  int32_t source(uint32_t position, uint32_t tap) const {
    const auto along = [](int64_t place, uint32_t stride, const FilterAxis& axis, int64_t step) {
      return place * stride + axis.start + step * axis.dilation;
    };
    const int64_t row =
        along(position / to.width, linear.rows.stride, filters.rows, tap / filters.columns.taps);
    const int64_t column = along(position % to.width, linear.columns.stride, filters.columns,
                                 tap % filters.columns.taps);
    const bool inside = row >= 0 && row < from.height && column >= 0 && column < from.width;
    return inside ? static_cast<int32_t>(row * from.width + column) : -1;
  }

  void compute_position(size_t group, size_t position) const {
    std::vector<uint32_t> patch(depth * taps);
    for (size_t tap = 0; tap < taps; ++tap) {
      const int32_t index = source(position, tap);
      for (size_t channel = 0; index >= 0 && channel < depth; ++channel) {
        patch[channel * taps + tap] = plane(group, channel)[index];
      }
    }
    for (size_t member = 0; member < filters_in_group; ++member) {
      const size_t channel = group * filters_in_group + member;
      output[channel * to.plane() + position] = dot_product(filter(channel), patch);
    }
  }

  void compute_strip(size_t first) const {
    const size_t count = std::min(kStrip, to.plane() - first);
    std::vector<std::array<int32_t, kStrip>> sources(taps);
    for (size_t tap = 0; tap < taps; ++tap) {
      for (size_t i = 0; i < count; ++i) sources[tap][i] = source(first + i, tap);
    }
    std::vector<Strip> patches(depth * taps);
    for (size_t group = 0; group < linear.groups; ++group) {
      for (size_t channel = 0; channel < depth; ++channel) {
        for (size_t tap = 0; tap < taps; ++tap) {
          patches[channel * taps + tap] = gather(plane(group, channel), sources[tap]);
        }
      }
      apply_filters(group, patches, first, count);
    }
  }

  void apply_filters(size_t group, std::span<const Strip> patches, size_t first,
                     size_t count) const {
    const size_t end = (group + 1) * filters_in_group;
    for (size_t channel = group * filters_in_group; channel < end; channel += kFiltersAtOnce) {
      std::array<const int32_t*, kFiltersAtOnce> some{};
      for (size_t i = 0; i < kFiltersAtOnce; ++i) some[i] = filter(std::min(channel + i, end - 1));
      const Sums sums = multiply_strips(some, patches);
      for (size_t i = 0; i < std::min(kFiltersAtOnce, end - channel); ++i) {
        std::copy_n(sums[i].begin(), count, &output[(channel + i) * to.plane() + first]);
      }
    }
  }
};

}  // namespace

std::vector<int32_t> convolve(const plan::Linear& linear, const Filters& filters,
                              const plan::Shape& input_shape, std::span<const int32_t> input,
                              const plan::Shape& output_shape) {
  std::vector<int32_t> output(output_shape.size());
  const Convolution convolution{linear, filters, input_shape, input, output_shape, output};
  const size_t positions = output_shape.plane();
  if (positions < kFewPositions) {
    parallel_for(linear.groups * positions, [&](size_t task) {
      convolution.compute_position(task / positions, task % positions);
    });
  } else {
    parallel_for(divide_up(positions, kStrip),
                 [&](size_t strip) { convolution.compute_strip(strip * kStrip); });
  }
  return output;
}

}  // namespace falcon::model
