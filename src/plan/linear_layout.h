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
//   product   holds co output planes, plane o at   o·ci·T, summed over i
//
// All else in the product is rubbish, and is not sent.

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

/// Which coefficients of a reply are which values of the output tensor.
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
  size_t planes_per_reply() const { return planes_per_reply_; }
  /// For each tile.
  size_t requests() const;
  size_t replies() const;

  Range planes_of_request(size_t request) const;
  Range channels_of_reply(size_t reply) const;
  /// The requests that a reply depends on: all of them, unless there are groups.
  Range requests_of_reply(size_t reply) const;
  /// How many filter polynomials the step has; each is used once for each tile.
  size_t filter_count() const;

  /// The coefficients of one request, from a party's share of the input.
  std::vector<uint32_t> encode(std::span<const uint32_t> share, size_t tile, size_t request) const;
  Placement placement(size_t tile, size_t reply) const;

 private:
  uint64_t cost() const;

  Shape input_;
  Shape output_;
  size_t groups_;
  AxisLayout rows_;
  AxisLayout columns_;
  size_t planes_per_request_ = 1;
  size_t planes_per_reply_ = 1;
};

}  // namespace falcon::plan
