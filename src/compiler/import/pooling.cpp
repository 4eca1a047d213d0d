// Maxima and means, over windows or over whole axes.

#include <algorithm>
#include <numeric>

#include "base/fail.h"
#include "compiler/import/sliding.h"

namespace falcon::compiler {
namespace {

enum class Reduction : uint8_t { max, mean, sum };

bool each_window_has_an_input(const Sliding& sliding) {
  for (const SlidingAxis& axis : sliding.axes) {
    for (int64_t position = 0; position < axis.outputs; ++position) {
      if (existing_taps(axis.taps, position, axis.inputs).count() == 0) return false;
    }
  }
  return true;
}

Sliding read_pool(const Call& call, Place border) {
  const Integers kernel = call.integers("kernel_shape", {});
  Sliding sliding = read_sliding(call, call.input(0), kernel, border);
  if (!each_window_has_an_input(sliding)) sliding = read_sliding(call, call.input(0), kernel, {});
  if (!each_window_has_an_input(sliding)) fail<ModelError>("has a window that holds only padding");
  checked_size(sliding.output_dims(sliding.input.dims[1]));
  return sliding;
}

Value add_pool(Call& call, const Sliding& sliding, Operation pool) {
  const auto& [rows, columns] = sliding.axes;
  const auto planes = static_cast<uint32_t>(product(sliding.input.dims, 0, 2));
  const TensorId input = call.builder.arrange(sliding.input, {planes, rows.inputs, columns.inputs});
  const TensorId output =
      call.builder.add(std::move(pool), {input}, {planes, rows.outputs, columns.outputs});
  return call.builder.view(output, sliding.output_dims(sliding.input.dims[1]));
}

Value max_pool(Call& call) {
  const Sliding sliding = read_pool(call, kLowest);
  Value result = add_pool(call, sliding, MaxPool{sliding.axes[0].taps, sliding.axes[1].taps});
  result.quantum = call.input(0).quantum;
  return result;
}

/// How many taps of one window a mean divides by.
uint32_t counted_taps(const SlidingAxis& axis, int64_t position, bool with_padding) {
  const int64_t first = with_padding ? axis.padded_first : axis.own_first;
  const int64_t end = with_padding ? axis.padded_end : axis.own_end;
  Taps taps = axis.taps;
  taps.start -= static_cast<int32_t>(first);
  return static_cast<uint32_t>(existing_taps(taps, position, end - first).count());
}

Value average_pool(Call& call) {
  const Sliding sliding = read_pool(call, kZero);
  const auto& [rows, columns] = sliding.axes;
  if (uint64_t{rows.taps.taps} * columns.taps.taps >> 24 != 0) {
    fail<ModelError>("has windows of more than 2^24 values");
  }
  const bool with_padding = call.integer("count_include_pad", 0) != 0;
  std::vector<uint32_t> divisors;
  for (int64_t y = 0; y < rows.outputs; ++y) {
    for (int64_t x = 0; x < columns.outputs; ++x) {
      divisors.push_back(counted_taps(rows, y, with_padding) *
                         counted_taps(columns, x, with_padding));
    }
  }
  if (std::ranges::count(divisors, divisors[0]) == std::ssize(divisors)) divisors = {divisors[0]};
  return add_pool(call, sliding, MeanPool{rows.taps, columns.taps, std::move(divisors)});
}

/// Makes a plane of what is reduced to one value, and pools each plane as a whole.
Value reduce(Builder& builder, const Value& x, const Integers& axes, bool keep_axes,
             Reduction reduction) {
  if (!x.secret) fail<ModelError>("does not depend on the input; fold constants when exporting");
  if (x.size() == 0) fail<ModelError>("computes with an empty tensor");
  std::vector<bool> reduced(x.rank());
  for (const int64_t axis : axes) reduced[resolve_axis(axis, x.rank())] = true;
  Integers order(x.rank());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_partition(order, [&](int64_t axis) { return !reduced[axis]; });
  Dims dims;
  for (size_t axis = 0; axis < x.rank(); ++axis) {
    if (!reduced[axis] || keep_axes) dims.push_back(reduced[axis] ? 1 : x.dims[axis]);
  }
  const auto channels = static_cast<uint32_t>(checked_size(dims));
  if (channels == x.size()) return reshape(x, dims);

  const TensorId input = builder.arrange_channels(transpose(x, order), channels);
  const Shape shape = builder.graph().shape(input);
  const Taps rows{.taps = shape.height};
  const Taps columns{.taps = shape.width};
  const auto count = static_cast<uint32_t>(shape.plane());
  Operation pool = MeanPool{rows, columns, {count}};
  if (reduction == Reduction::max) pool = MaxPool{rows, columns};
  const Value result = builder.view(builder.add(std::move(pool), {input}, {channels, 1, 1}), dims);
  return reduction == Reduction::sum ? builder.scale(result, count) : result;
}

Integers axes_from(int64_t first, const Value& x) {
  Integers axes;
  for (int64_t axis = first; axis < std::ssize(x.dims); ++axis) axes.push_back(axis);
  return axes;
}

Operator over_planes(Reduction reduction) {
  return {[reduction](Call& call) {
    return reduce(call.builder, call.input(0), axes_from(2, call.input(0)), true, reduction);
  }};
}

Operator over_axes(Reduction reduction) {
  return {[reduction](Call& call) {
    Integers axes = call.list("axes", 1).value_or(Integers());
    if (axes.empty() && call.integer("noop_with_empty_axes", 0) == 0) {
      axes = axes_from(0, call.input(0));
    }
    return reduce(call.builder, call.input(0), axes, call.integer("keepdims", 1) != 0, reduction);
  }};
}

}  // namespace

Operators pooling_operators() {
  return {{"MaxPool", {max_pool, Operator::Secrets::first, true}},
          {"AveragePool", {average_pool}},
          {"GlobalMaxPool", over_planes(Reduction::max)},
          {"GlobalAveragePool", over_planes(Reduction::mean)},
          {"ReduceMax", over_axes(Reduction::max)},
          {"ReduceMean", over_axes(Reduction::mean)},
          {"ReduceSum", over_axes(Reduction::sum)}};
}

}  // namespace falcon::compiler
