#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "compiler/graph/convolve.h"
#include "compiler/graph/copies.h"
#include "compiler/import/value.h"

namespace falcon::compiler {
namespace {

/// Straight from the definition, with each sum in the order that convolve() promises.
std::vector<float> schoolbook(const Convolution& layer, const std::vector<float>& input,
                              const Shape& in, const Shape& out) {
  std::vector<float> output;
  const size_t channels = in.channels / layer.groups;
  for (size_t index = 0; index < out.size(); ++index) {
    const size_t filter = index / out.plane();
    const auto y = static_cast<int64_t>(index % out.plane() / out.width);
    const auto x = static_cast<int64_t>(index % out.width);
    const float* weight = &(*layer.weights)[filter * layer.weights->size() / out.channels];
    const size_t first = filter / (out.channels / layer.groups) * channels;
    float sum = 0;
    for (size_t c = first; c < first + channels; ++c) {
      for (int64_t i = 0; i < layer.rows.taps; ++i) {
        for (int64_t j = 0; j < layer.columns.taps; ++j, ++weight) {
          const int64_t row = y * layer.rows.stride + layer.rows.start + i * layer.rows.dilation;
          const int64_t column =
              x * layer.columns.stride + layer.columns.start + j * layer.columns.dilation;
          if (row < 0 || row >= in.height || column < 0 || column >= in.width) continue;
          sum += *weight * input[c * in.plane() + row * in.width + column];
        }
      }
    }
    output.push_back(layer.bias[filter] + sum);
  }
  return output;
}

TEST(Convolve, GivesTheSchoolbookBitsOnEveryCpuTarget) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    std::mt19937 random(1);
    const auto up_to = [&](uint32_t most) { return static_cast<uint32_t>(1 + random() % most); };
    const auto numbers = [&](size_t count) {
      std::vector<float> values(count);
      for (float& value : values) value = std::normal_distribution<float>()(random);
      return values;
    };
    const auto taps = [&] {
      return Taps{1 - static_cast<int>(up_to(3)), up_to(3), up_to(2), up_to(2)};
    };
    for (int round = 0; round < 40; ++round) {
      Convolution layer{taps(), taps(), up_to(3)};
      const Shape in{layer.groups * up_to(4), up_to(9), up_to(50)};
      const Shape out{layer.groups * up_to(6), up_to(9), up_to(50)};
      layer.weights = std::make_shared<const std::vector<float>>(
          numbers(size_t{out.channels} * in.channels / layer.groups * layer.rows.taps *
                  layer.columns.taps));
      layer.bias = numbers(out.channels);
      const std::vector<float> input = numbers(in.size());
      EXPECT_EQ(convolve(layer, input, in, out), schoolbook(layer, input, in, out))
          << hwy::TargetName(target) << ", round " << round;
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

Value tensor(TensorId id, const Dims& dims) {
  std::vector<Place> places(checked_size(dims));
  std::iota(places.begin(), places.end(), place_of(id, 0));
  return secret_value(dims, places);
}

/// Checks that the copies move just what `secret` says, and returns how many there are.
size_t copies_for(const Value& secret) {
  const Node node = gather_node(secret.places(), {static_cast<uint32_t>(secret.size()), 1, 1});
  std::vector<Place> moved(secret.size(), kZero);
  for (const Rearrange::Copy& copy : node.as<Rearrange>()->copies) {
    for_each_move(copy, [&](size_t source, size_t target) {
      EXPECT_EQ(moved.at(target), kZero);
      moved.at(target) = place_of(node.inputs.at(copy.input), source);
    });
  }
  EXPECT_EQ(moved, *secret.integers);
  return node.as<Rearrange>()->copies.size();
}

TEST(Copies, AreFewForRegularMovements) {
  const Value a = tensor(1, {6, 9, 11});
  const Value b = tensor(2, {6, 9, 11});
  EXPECT_EQ(copies_for(transpose(a, {2, 0, 1})), 1);
  EXPECT_EQ(copies_for(slice(a, 2, 10, 5, -2)), 1);
  EXPECT_EQ(copies_for(select(a, 2, {-1, 0, 1, 2, -1})), 1);
  const Value joined = concatenate(std::vector{a, b}, 0);
  EXPECT_EQ(copies_for(joined), 2);
  EXPECT_EQ(copies_for(transpose(reshape(joined, {2, 6, 99}), {1, 0, 2})), 2);
}

TEST(Copies, MoveAnyPlacesExactly) {
  std::mt19937 random(2);
  for (int round = 0; round < 200; ++round) {
    std::vector<Place> places(1 + random() % 100);
    for (Place& place : places) {
      place = random() % 5 == 0 ? kZero : place_of(random() % 2, random() % (1 + round));
    }
    EXPECT_LE(copies_for(secret_value({std::ssize(places)}, places)), places.size());
  }
}

TEST(ChannelLinks, TellMixingAndPaddingFromPlainMoves) {
  const Graph graph{.input = {4, 3, 3}};
  const Value input = tensor(0, {4, 3, 3});
  const auto links = [&](const Value& moved, const Shape& shape) {
    return link_channels(graph, gather_node(moved.places(), shape));
  };
  const ChannelLinks reversed = links(slice(input, 0, 3, 2, -1), {2, 3, 3});
  EXPECT_EQ(reversed.links, (std::vector<ChannelLinks::Link>{{0, 0, 3}, {1, 0, 2}}));
  EXPECT_FALSE(reversed.mixes || reversed.pads);
  EXPECT_FALSE(links(input, {36, 1, 1}).mixes);
  EXPECT_TRUE(links(transpose(input, {1, 2, 0}), {3, 3, 4}).mixes);
  EXPECT_TRUE(links(select(input, 1, {0, 1, -1}), {4, 3, 3}).pads);
}

}  // namespace
}  // namespace falcon::compiler
