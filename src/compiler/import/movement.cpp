// Operators that move, drop or repeat elements.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/fail.h"
#include "compiler/import/operators.h"
#include "compiler/limits.h"

namespace falcon::compiler {
namespace {

/// A constant at or below this, as a pad before max pooling, stands for minus infinity.
constexpr double kPracticallyLowest = -1e30;

Integers all_axes(size_t rank) {
  Integers axes(rank);
  std::iota(axes.begin(), axes.end(), 0);
  return axes;
}

/// Makes an axis `length` long; position i takes what was at source(i).
template <typename Source>
Value remap(const Value& x, size_t axis, int64_t length, const Source& source, Place fill = kZero) {
  Integers positions(checked_size({length}));
  for (int64_t i = 0; i < length; ++i) positions[i] = source(i);
  return positions == all_axes(x.dims[axis]) ? x : select(x, axis, positions, fill);
}

Value transpose_axes(Call& call) {
  Integers reversed = all_axes(call.input(0).rank());
  std::ranges::reverse(reversed);
  return transpose(call.input(0), call.integers("perm", reversed));
}

Value concat(Call& call) {
  const size_t axis = resolve_axis(call.integer("axis", 1), call.input(0).rank());
  std::vector<Value> parts;
  for (size_t i = 0; i < call.inputs.size(); ++i) parts.push_back(call.input(i));
  if (std::ranges::count(parts, parts[0].secret, &Value::secret) == std::ssize(parts)) {
    return concatenate(parts, axis);
  }
  // Constants among secrets are zeros, to which the constants are then added.
  Dims sizes = {0};
  for (const Value& part : parts) sizes[0] += static_cast<int64_t>(part.size());
  checked_size(sizes);
  std::vector<Value> addends;
  for (Value& part : parts) {
    const size_t size = part.size();
    addends.push_back(part.secret ? real_constant(part.dims, std::vector<float>(size))
                                  : as_reals(part));
    if (!part.secret) part = secret_value(part.dims, Integers(size, kZero));
  }
  const Value addend = concatenate(addends, axis);
  return call.builder.affine(concatenate(parts, axis), nullptr, &addend);
}

Value split(Call& call) {
  const Value& x = call.input(0);
  const size_t axis = resolve_axis(call.integer("axis", 0), x.rank());
  const int64_t count = std::max<int64_t>(std::ssize(call.node.outputs), 1);
  const int64_t length = x.dims[axis];
  const Integers sizes = call.list("split", 1).value_or(Integers());
  if (!sizes.empty() && std::ssize(sizes) != count)
    fail<ModelError>("needs a size for each output");
  std::vector<Value> parts;
  int64_t first = 0;
  for (int64_t i = 0; i < count; ++i) {
    const int64_t even = std::min((length + count - 1) / count, length - first);
    const int64_t size = sizes.empty() ? even : sizes[i];
    if (size < 0 || size > length - first) fail<ModelError>("has sizes that do not fit its input");
    parts.push_back(slice(x, axis, first, size));
    first += size;
  }
  call.more_outputs.assign(parts.begin() + 1, parts.end());
  return parts[0];
}

Value slice_axis(const Value& x, size_t axis, int64_t start, int64_t end, int64_t step) {
  if (step == 0) fail<ModelError>("has a step of zero");
  const int64_t length = x.dims[axis];
  if (length == 0) return x;
  step = std::clamp(step, -length - 1, length + 1);
  const auto from_front = [&](int64_t position) { return position + (position < 0 ? length : 0); };
  const int64_t last = step > 0 ? length : length - 1;
  start = std::clamp<int64_t>(from_front(start), 0, last);
  end = std::clamp<int64_t>(from_front(end), step > 0 ? 0 : -1, last);
  const int64_t count = (end - start + step - (step > 0 ? 1 : -1)) / step;
  return slice(x, axis, start, std::max<int64_t>(count, 0), step);
}

Value slice_axes(Call& call) {
  Value x = call.input(0);
  const Integers starts = call.list("starts", 1).value_or(Integers());
  const Integers ends = call.list("ends", 2).value_or(Integers());
  const Integers axes = call.list("axes", 3).value_or(all_axes(starts.size()));
  const Integers steps = call.list("steps", 4).value_or(Integers(starts.size(), 1));
  if (ends.size() != starts.size() || axes.size() != starts.size() ||
      steps.size() != starts.size() || starts.size() > x.rank()) {
    fail<ModelError>("needs a start, an end and a step for each axis");
  }
  for (size_t i = 0; i < starts.size(); ++i) {
    x = slice_axis(x, resolve_axis(axes[i], x.rank()), starts[i], ends[i], steps[i]);
  }
  return x;
}

Value gather(Call& call) {
  const Value& x = call.input(0);
  const Value& indices = call.input(1);
  const size_t axis = resolve_axis(call.integer("axis", 0), x.rank());
  const int64_t length = x.dims[axis];
  const Value chosen = remap(x, axis, static_cast<int64_t>(indices.size()), [&](int64_t i) {
    const int64_t index = indices.integer(i);
    if (index < -length)
      fail<ModelError>("reads position {} of an axis of length {}", index, length);
    return index < 0 ? index + length : index;
  });
  Dims dims = x.dims;
  dims.insert(dims.erase(dims.begin() + axis), indices.dims.begin(), indices.dims.end());
  return reshape(chosen, dims);
}

Value expand(Call& call) {
  const Value& x = call.input(0);
  Dims wanted = call.list("shape", 1).value_or(Dims());
  if (wanted.size() == x.rank()) wanted = call.for_one_sample(wanted, x);
  checked_size(wanted);
  return broadcast(x, broadcast_dims(x, integer_constant(wanted, {})));
}

Value tile(Call& call) {
  Value x = call.input(0);
  const Integers repeats = call.list("repeats", 1).value_or(Integers());
  if (repeats.size() != x.rank()) fail<ModelError>("needs a count for each axis");
  checked_size(repeats);
  for (size_t axis = 0; axis < x.rank(); ++axis) {
    const int64_t length = x.dims[axis];
    x = remap(x, axis, length * repeats[axis], [&](int64_t i) { return i % length; });
  }
  return x;
}

/// Which position a pad of the given mode reads in place of `position`; -1 for its constant.
int64_t padded_source(const std::string& mode, int64_t position, int64_t length) {
  if (position >= 0 && position < length) return position;
  if (mode == "constant" || length == 0) return -1;
  if (mode == "edge") return std::clamp<int64_t>(position, 0, length - 1);
  if (mode == "wrap") return (position % length + length) % length;
  if (mode != "reflect") fail<ModelError>("has the unknown mode \"{}\"", mode);
  const int64_t period = std::max<int64_t>(2 * length - 2, 1);
  const int64_t phase = std::abs(position) % period;
  return std::min(phase, period - phase);
}

Value pad(Call& call) {
  Value x = call.input(0);
  const Integers pads = call.list("pads", 1).value_or(Integers());
  const Integers axes = call.list("axes", 3).value_or(all_axes(x.rank()));
  if (pads.size() != 2 * axes.size() || axes.size() > x.rank()) {
    fail<ModelError>("needs two amounts for each axis");
  }
  const std::string mode = call.text("mode", "constant");
  const bool has_fill = call.has_input(2) && call.input(2).size() > 0;
  const double fill = mode != "constant" ? 0 : has_fill ? call.scalar(2) : call.real("value", 0);
  const bool lowest = x.secret && fill <= kPracticallyLowest;
  const auto shifted = [&](const Value& value, double shift) {
    if (fill == 0 || lowest) return value;
    if (value.secret) return call.builder.shift(value, shift);
    return fold(value, value.type, [&](double number) { return number + shift; });
  };
  x = shifted(x, -fill);
  for (size_t i = 0; i < axes.size(); ++i) {
    const size_t axis = resolve_axis(axes[i], x.rank());
    const auto limit = static_cast<int64_t>(kMaxComputedValues);
    const int64_t before = std::clamp(pads[i], -limit, limit);
    const int64_t after = std::clamp(pads[i + axes.size()], -limit, limit);
    const int64_t length = x.dims[axis];
    const auto source = [&](int64_t at) { return padded_source(mode, at - before, length); };
    x = remap(x, axis, before + length + after, source, lowest ? kLowest : kZero);
  }
  return shifted(x, fill);
}

int64_t block_size(const Call& call) {
  const int64_t block = call.integer("blocksize", 0);
  if (call.input(0).rank() != 4 || block < 1 || block > 4096) {
    fail<ModelError>("needs a tensor with four axes, and a block size from 1 to 4096");
  }
  return block;
}

Value depth_to_space(Call& call) {
  const int64_t block = block_size(call);
  const Dims& in = call.input(0).dims;
  const int64_t channels = in[1] / (block * block);
  const bool channel_major = call.text("mode", "DCR") == "CRD";
  Value x =
      reshape(call.input(0), channel_major ? Dims{in[0], channels, block, block, in[2], in[3]}
                                           : Dims{in[0], block, block, channels, in[2], in[3]});
  x = transpose(x, channel_major ? Integers{0, 1, 4, 2, 5, 3} : Integers{0, 3, 4, 1, 5, 2});
  return reshape(x, {in[0], channels, in[2] * block, in[3] * block});
}

Value space_to_depth(Call& call) {
  const int64_t block = block_size(call);
  const Dims& in = call.input(0).dims;
  const Value x =
      reshape(call.input(0), {in[0], in[1], in[2] / block, block, in[3] / block, block});
  return reshape(transpose(x, {0, 3, 5, 1, 2, 4}),
                 {in[0], in[1] * block * block, in[2] / block, in[3] / block});
}

/// Where in the old axis a resized axis's position lies.
double unresized(const std::string& mode, double at, double scale, double from, double to) {
  if (mode == "asymmetric") return at / scale;
  if (mode == "half_pixel") return (at + 0.5) / scale - 0.5;
  if (mode == "pytorch_half_pixel") return to > 1 ? (at + 0.5) / scale - 0.5 : 0;
  if (mode == "tf_half_pixel_for_nn") return (at + 0.5) / scale;
  if (mode == "align_corners") return to > 1 ? at * (from - 1) / (to - 1) : 0;
  fail<ModelError>("has the coordinate transformation \"{}\", which is not supported", mode);
}

double nearest(const std::string& mode, double position) {
  if (mode == "floor") return std::floor(position);
  if (mode == "ceil") return std::ceil(position);
  return mode == "round_prefer_ceil" ? std::floor(position + 0.5) : std::ceil(position - 0.5);
}

Value resize(Call& call) {
  if (call.text("mode", "nearest") != "nearest" || call.has("axes") ||
      call.text("keep_aspect_ratio_policy", "stretch") != "stretch") {
    fail<ModelError>("is supported only with mode \"nearest\", over all axes");
  }
  const bool old = call.opset < 11;
  const std::string mapping =
      call.text("coordinate_transformation_mode", old ? "asymmetric" : "half_pixel");
  const std::string rounding = call.text("nearest_mode", old ? "floor" : "round_prefer_floor");
  Value x = call.input(0);
  const Dims sizes = call.for_one_sample(call.list("sizes", 3).value_or(Dims()), x);
  const Value& factors = !sizes.empty()       ? call.input(3)
                         : call.has("scales") ? call.value("scales")
                                              : call.input(old ? 1 : 2);
  if (factors.size() != x.rank() || x.size() == 0) fail<ModelError>("needs a size for each axis");
  for (size_t axis = 0; axis < x.rank(); ++axis) {
    const auto from = static_cast<double>(x.dims[axis]);
    const double to = sizes.empty() ? std::floor(from * factors.number(axis)) : sizes[axis];
    const double scale = sizes.empty() ? factors.number(axis) : to / from;
    if (!(to >= 1 && to <= kMaxComputedValues)) fail<ModelError>("has a size that is out of range");
    x = remap(x, axis, static_cast<int64_t>(to), [&](int64_t i) {
      const double position = unresized(mapping, static_cast<double>(i), scale, from, to);
      return static_cast<int64_t>(std::clamp(nearest(rounding, position), 0.0, from - 1));
    });
  }
  return x;
}

}  // namespace

Operators movement_operators() {
  using enum Operator::Secrets;
  return {{"Transpose", {transpose_axes, first, true}},
          {"Concat", {concat, any}},
          {"Split", {split, first, true}},
          {"Slice", {slice_axes, first, true}},
          {"Gather", {gather, first, true}},
          {"Expand", {expand, first, true}},
          {"Tile", {tile, first, true}},
          {"Pad", {pad}},
          {"DepthToSpace", {depth_to_space, first, true}},
          {"SpaceToDepth", {space_to_depth, first, true}},
          {"Resize", {resize, first, true}},
          {"Upsample", {resize, first, true}}};
}

}  // namespace falcon::compiler
