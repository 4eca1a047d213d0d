#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "plan/step.h"

// How a linear step lies in polynomials, so that their product is the convolution.
//
// A strided convolution is first split into *phases*: the inputs that are equal mod the stride form
// a plane of their own, on which the stride is one. Large planes are cut into *tiles*. With T cells
// for one tile of one plane, and ci × co × T at most the ring's degree:
//
//   request   holds ci input planes,  plane i at   i·T
//   filter    holds ci × co filters,  (o, i) at    o·ci·T - i·T - (the tap's cell)
//   sum       holds co output planes, plane o at   o·ci·T, summed over i
//
// A *sum* adds up these products over the requests. All else in it is rubbish, and is not sent.
// A *reply* carries one sum, or the planes of several that have been merged (he/merging.h).

namespace falcon::plan {

/// One spatial axis of a layout.
struct AxisLayout {
  Window window;
  uint32_t inputs = 1;   ///< of the whole axis
  uint32_t outputs = 1;  ///< of the whole axis
  uint32_t phases = 1;
  uint32_t taps = 1;  ///< the window's extent within one phase
  uint32_t tile = 1;  ///< outputs of one tile
  uint32_t tiles = 1;
  uint32_t cells = 1;  ///< that one tile takes, with its border
};

struct Range {
  size_t begin = 0;
  size_t end = 0;
  size_t size() const { return end - begin; }
};

/// Which coefficients of a sum or a reply are which values of the output tensor.
struct Placement {
  std::vector<uint32_t> coefficients;
  std::vector<uint32_t> values;
};

/// Chosen from public shapes alone, in integers, so both parties arrive at the same one.
class LinearLayout {
 public:
  /// Throws ModelError if a window has more cells than a polynomial.
  LinearLayout(const Linear& linear, const Shape& input, const Shape& output);

  const AxisLayout& rows() const { return rows_; }
  const AxisLayout& columns() const { return columns_; }
  const Shape& input() const { return input_; }
  const Shape& output() const { return output_; }
  size_t groups() const { return groups_; }

  size_t phases() const { return size_t{rows_.phases} * columns_.phases; }
  /// Plane c·phases() + p is phase p of channel c; phases count along the rows first.
  size_t input_planes() const { return input_.channels * phases(); }
  size_t tiles() const { return size_t{rows_.tiles} * columns_.tiles; }
  size_t tile_cells() const { return size_t{rows_.cells} * columns_.cells; }

  /// ci and co.
  size_t planes_per_request() const { return planes_per_request_; }
  size_t planes_per_sum() const { return planes_per_sum_; }
  size_t sums_per_reply() const { return sums_per_reply_; }
  bool merges() const { return sums_per_reply_ > 1; }
  /// The limit on the weights' norm holds for blocks of this many channels, and no sum lies in two.
  /// Released model files were checked against these blocks, so they must never change.
  size_t channels_per_norm() const { return channels_per_norm_; }
  /// For each tile.
  size_t requests() const;
  size_t sums() const;
  size_t replies() const;

  Range planes_of_request(size_t request) const;
  Range channels_of_sum(size_t sum) const;
  Range sums_of_reply(size_t reply) const;
  /// The requests that a sum depends on: all of them, unless there are groups.
  Range requests_of_sum(size_t sum) const;
  /// How many filter polynomials the step has; each is used once for each tile.
  size_t filter_count() const;

  /// The coefficients of one request, from a party's share of the input.
  std::vector<uint32_t> encode(std::span<const uint32_t> share, size_t tile, size_t request) const;
  /// Where a sum's plane begins, and how far its outputs reach.
  size_t plane_start(size_t plane) const { return plane * planes_per_request_ * tile_cells(); }
  size_t plane_length() const { return size_t{rows_.tile - 1} * columns_.cells + columns_.tile; }
  Placement placement_in_sum(size_t tile, size_t sum) const;
  /// Its values are those of its sums, one sum after the other.
  Placement placement_in_reply(size_t tile, size_t reply) const;

 private:
  void choose_norm_blocks(std::span<const AxisLayout> rows, std::span<const AxisLayout> columns);
  void choose_fastest(std::span<const AxisLayout> rows, std::span<const AxisLayout> columns);
  size_t about_filter_count() const;
  uint64_t cost_for_norm_blocks() const;
  uint64_t cost() const;
  Placement placement(size_t tile, Range channels, size_t start, size_t pitch) const;

  Shape input_;
  Shape output_;
  size_t groups_;
  AxisLayout rows_;
  AxisLayout columns_;
  size_t planes_per_request_ = 1;
  size_t planes_per_sum_ = 1;
  size_t sums_per_reply_ = 1;
  size_t channels_per_norm_ = 0;
};

}  // namespace falcon::plan
