#pragma once

#include <cstdint>
#include <variant>
#include <vector>

#include "plan/shape.h"

// The operations of a plan, with their exact meaning. All arithmetic is mod 2^32. What is called
// private here is in model::Parameters, and known to the server alone.

namespace falcon::plan {

/// Along one axis, output o reads the inputs from o·stride + start on, `extent` of them.
/// Positions outside the input count as zero.
struct Window {
  int32_t start = 0;
  uint32_t extent = 1;
  uint32_t stride = 1;
  bool operator==(const Window&) const = default;
};

/// A convolution with private filters, plus private offsets. The filters lie somewhere inside
/// the public windows. A dense layer is one whose planes are 1 × 1.
struct Linear {
  Window rows;
  Window columns;
  uint32_t groups = 1;
  bool operator==(const Linear&) const = default;
};

/// Σ factors[i] · inputs[i], plus private offsets. An input's dimension of 1 is broadcast. Local.
struct Combine {
  std::vector<int32_t> factors;
  bool operator==(const Combine&) const = default;
};

/// Accumulators to activations: checks the range, shifts right (rounding down), then clamps.
struct Rescale {
  enum class Clamp : uint8_t {
    none,
    relu,        ///< max(y, 0)
    capped_relu  ///< min(max(y, 0), cap), with a private cap for each channel
  };
  Clamp clamp = Clamp::none;
  bool operator==(const Rescale&) const = default;
};

/// Along one axis, output o pools the inputs o·stride + start + t·dilation for t < taps, as far
/// as they exist. At least one does.
struct PoolWindow {
  int32_t start = 0;
  uint32_t taps = 1;
  uint32_t stride = 1;
  uint32_t dilation = 1;
  bool operator==(const PoolWindow&) const = default;
};

/// The maximum of each window: first along each row (the `columns` window), then down each column.
///
/// Along an axis, a missing tap repeats the nearest tap that exists. The n candidates then play a
/// tournament: while n > 1, candidate i < n/2 becomes the larger of itself and candidate
/// i + ceil(n/2), and n becomes ceil(n/2). A match is decided by the sign of the difference,
/// first minus second.
struct MaxPool {
  PoolWindow rows;
  PoolWindow columns;
  /// True: the inputs are activations, so 16 bits hold each difference, and its bit 15 is the
  /// sign. False: each difference is range-checked like an accumulator.
  bool narrow = false;
  bool operator==(const MaxPool&) const = default;
};

/// The sum of each window, times a public factor. Local.
struct SumPool {
  PoolWindow rows;
  PoolWindow columns;
  /// Empty for a plain sum; otherwise a factor for each position of an output plane.
  std::vector<int32_t> factors;
  bool operator==(const SumPool&) const = default;
};

/// A private piecewise linear function, from activations to accumulators: slope · x + intercept
/// of the piece that x lies in. Only the number of knots is public.
struct Piecewise {
  uint32_t knots = 1;
  bool operator==(const Piecewise&) const = default;
};

/// inputs[0] · inputs[1]. An input's dimension of 1 is broadcast. inputs[1] must hold
/// activations: only its low 16 bits are read, as a signed number.
struct Multiply {
  bool operator==(const Multiply&) const = default;
};

/// Moves values without changing them: reshaping, transposing, slicing, joining, padding. Local.
/// The output starts as zeros, and the copies are made in order.
struct Rearrange {
  struct Loop {
    uint32_t count = 1;
    int32_t source_stride = 0;
    int32_t target_stride = 0;
    bool operator==(const Loop&) const = default;
  };
  /// For every combination of loop counters i, outermost loop first:
  /// output[target + Σ i·target_stride] = inputs[input][source + Σ i·source_stride].
  struct Copy {
    uint32_t input = 0;
    uint32_t source = 0;
    uint32_t target = 0;
    std::vector<Loop> loops;
    bool operator==(const Copy&) const = default;
  };
  std::vector<Copy> copies;
  bool operator==(const Rearrange&) const = default;
};

using Operation =
    std::variant<Linear, Combine, Rescale, MaxPool, SumPool, Piecewise, Multiply, Rearrange>;

/// Tensor 0 is the input, and step i makes tensor i + 1.
using TensorId = uint32_t;

struct Step {
  Operation operation;
  std::vector<TensorId> inputs;
  Shape shape;  ///< of the output
  bool operator==(const Step&) const = default;
};

}  // namespace falcon::plan
