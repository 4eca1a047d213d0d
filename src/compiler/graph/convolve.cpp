#include "compiler/graph/convolve.h"

#include <algorithm>
#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "compiler/graph/convolve.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#ifndef FALCON_CONVOLVE_BLOCK
#define FALCON_CONVOLVE_BLOCK
namespace falcon::compiler {
/// A block is this many filters at this many output positions.
constexpr size_t kBlockFilters = 4;
constexpr size_t kBlockPositions = 32;
}  // namespace falcon::compiler
#endif

HWY_BEFORE_NAMESPACE();
namespace falcon::compiler::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// block[f][p] = Σ filters[f][k] · patches[k][p]
void multiply_block(const float* const* filters, const float* patches, size_t depth, float* block) {
  const hn::CappedTag<float, kBlockPositions / 2> tag;
  const size_t lanes = hn::Lanes(tag);
  for (size_t p = 0; p < kBlockPositions; p += 2 * lanes) {
    auto a0 = hn::Zero(tag), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
    for (size_t k = 0; k < depth; ++k) {
      const auto left = hn::LoadU(tag, patches + k * kBlockPositions + p);
      const auto right = hn::LoadU(tag, patches + k * kBlockPositions + p + lanes);
      const auto accumulate = [&](size_t filter, auto& left_sum, auto& right_sum) HWY_ATTR {
        const auto weight = hn::Set(tag, filters[filter][k]);
        left_sum = hn::Add(left_sum, hn::Mul(weight, left));
        right_sum = hn::Add(right_sum, hn::Mul(weight, right));
      };
      accumulate(0, a0, a1);
      accumulate(1, b0, b1);
      accumulate(2, c0, c1);
      accumulate(3, d0, d1);
    }
    const auto store = [&](size_t filter, auto left_sum, auto right_sum) HWY_ATTR {
      hn::StoreU(left_sum, tag, block + filter * kBlockPositions + p);
      hn::StoreU(right_sum, tag, block + filter * kBlockPositions + p + lanes);
    };
    store(0, a0, a1);
    store(1, b0, b1);
    store(2, c0, c1);
    store(3, d0, d1);
  }
}

}  // namespace falcon::compiler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace falcon::compiler {
namespace {

HWY_EXPORT(multiply_block);

/// Where in its input plane one tap reads, for each position of a block; -1 for padding.
struct TapOffsets {
  std::array<int32_t, kBlockPositions> offsets;
  bool contiguous;
};

std::vector<TapOffsets> locate_taps(const Convolution& convolution, const Shape& input,
                                    const Shape& output, size_t first_position) {
  const Taps& rows = convolution.rows;
  const Taps& columns = convolution.columns;
  std::vector<TapOffsets> taps(size_t{rows.taps} * columns.taps, {{}, true});
  for (size_t p = 0; p < kBlockPositions; ++p) {
    const auto position = static_cast<int64_t>(first_position + p);
    const int64_t top = position / output.width * rows.stride + rows.start;
    const int64_t left = position % output.width * columns.stride + columns.start;
    TapOffsets* tap = taps.data();
    for (int64_t i = 0; i < rows.taps; ++i) {
      for (int64_t j = 0; j < columns.taps; ++j, ++tap) {
        const int64_t y = top + i * rows.dilation;
        const int64_t x = left + j * columns.dilation;
        const bool inside = y >= 0 && y < input.height && x >= 0 && x < input.width;
        tap->offsets[p] = inside ? static_cast<int32_t>(y * input.width + x) : -1;
        tap->contiguous &= inside && tap->offsets[p] == tap->offsets[0] + static_cast<int32_t>(p);
      }
    }
  }
  return taps;
}

void gather_patches(const float* planes, size_t plane_size, size_t channels,
                    std::span<const TapOffsets> taps, float* patches) {
  for (size_t channel = 0; channel < channels; ++channel, planes += plane_size) {
    for (const TapOffsets& tap : taps) {
      if (tap.contiguous) {
        std::memcpy(patches, planes + tap.offsets[0], kBlockPositions * sizeof(float));
      } else {
        for (size_t p = 0; p < kBlockPositions; ++p) {
          patches[p] = tap.offsets[p] < 0 ? 0 : planes[tap.offsets[p]];
        }
      }
      patches += kBlockPositions;
    }
  }
}

std::vector<float> spread_bias(const std::vector<float>& bias, const Shape& shape) {
  if (bias.size() == shape.size()) return bias;
  std::vector<float> values;
  values.reserve(shape.size());
  for (const float value : bias) values.insert(values.end(), shape.plane(), value);
  return values;
}

}  // namespace

std::vector<float> convolve(const Convolution& convolution, std::span<const float> input,
                            const Shape& input_shape, const Shape& output_shape) {
  const size_t channels = input_shape.channels / convolution.groups;
  const size_t filters = output_shape.channels / convolution.groups;
  const size_t depth = convolution.weights->size() / output_shape.channels;
  const size_t plane = output_shape.plane();
  std::vector<float> output = spread_bias(convolution.bias, output_shape);
  std::vector<float> patches(depth * kBlockPositions);
  std::array<float, kBlockFilters * kBlockPositions> block{};

  for (size_t position = 0; position < plane; position += kBlockPositions) {
    const auto taps = locate_taps(convolution, input_shape, output_shape, position);
    const size_t positions = std::min(kBlockPositions, plane - position);
    for (size_t group = 0; group < convolution.groups; ++group) {
      gather_patches(&input[group * channels * input_shape.plane()], input_shape.plane(), channels,
                     taps, patches.data());
      const size_t end = (group + 1) * filters;
      for (size_t first = group * filters; first < end; first += kBlockFilters) {
        std::array<const float*, kBlockFilters> weights{};
        for (size_t f = 0; f < kBlockFilters; ++f) {
          weights[f] = convolution.weights->data() + std::min(first + f, end - 1) * depth;
        }
        HWY_DYNAMIC_DISPATCH(multiply_block)(weights.data(), patches.data(), depth, block.data());
        for (size_t f = 0; f < std::min(kBlockFilters, end - first); ++f) {
          float* target = &output[(first + f) * plane + position];
          for (size_t p = 0; p < positions; ++p) target[p] += block[f * kBlockPositions + p];
        }
      }
    }
  }
  return output;
}

}  // namespace falcon::compiler
#endif
