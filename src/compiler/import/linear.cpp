// Convolutions and dense layers.

#include <algorithm>

#include "base/fail.h"
#include "compiler/import/sliding.h"
#include "compiler/limits.h"

namespace falcon::compiler {
namespace {

Value finite_reals(const Value& constant) {
  Value reals = as_reals(constant);
  require_finite(*reals.reals);
  return reals;
}

/// Drops the taps at either end that read only padding, from `axis` and from the filters. A filter
/// that misses the input altogether becomes one zero.
Value drop_idle_taps(const Value& filters, size_t filter_axis, SlidingAxis& axis) {
  Taps& taps = axis.taps;
  const int64_t first = existing_taps(taps, axis.outputs - 1, axis.inputs).first;
  const int64_t count = existing_taps(taps, 0, axis.inputs).end - first;
  if (count <= 0) {
    taps = {.stride = taps.stride};
    return select(filters, filter_axis, {-1});
  }
  taps.start += static_cast<int32_t>(first * taps.dilation);
  taps.taps = static_cast<uint32_t>(count);
  if (count == 1) taps.dilation = 1;
  return slice(filters, filter_axis, first, count);
}

/// Spreads the filters over the whole input along an axis that has one output.
Value cover_input(const Value& filters, size_t filter_axis, const SlidingAxis& axis) {
  Integers sources(axis.inputs, -1);
  for (int64_t tap = 0; tap < axis.taps.taps; ++tap) {
    sources[axis.taps.start + tap * axis.taps.dilation] = tap;
  }
  return select(filters, filter_axis, sources);
}

Value convolution(Call& call) {
  const Value& x = call.input(0);
  Value filters = finite_reals(call.input(1));
  const int64_t groups = call.integer("group", 1);
  if (x.rank() < 3 || filters.rank() != x.rank() || filters.size() == 0 || groups < 1 ||
      filters.dims[0] % groups != 0 || filters.dims[1] * groups != x.dims[1]) {
    fail<ModelError>("has filters {} in {} groups, which do not suit its input {}",
                     describe(filters.dims), groups, describe(x.dims));
  }
  Sliding sliding = read_sliding(call, x, {filters.dims.begin() + 2, filters.dims.end()}, kZero);
  if (x.dims[0] != 1) fail<ModelError>("reads {} pictures for each sample", x.dims[0]);
  const int64_t count = filters.dims[0];
  checked_size(sliding.output_dims(count));
  auto& [rows, columns] = sliding.axes;
  filters = reshape(filters, {count, filters.dims[1], rows.taps.taps, columns.taps.taps});
  filters = drop_idle_taps(drop_idle_taps(filters, 2, rows), 3, columns);

  Convolution layer{rows.taps, columns.taps, static_cast<uint32_t>(groups)};
  Shape input{static_cast<uint32_t>(x.dims[1]), rows.inputs, columns.inputs};
  if (rows.outputs == 1 && columns.outputs == 1) {
    // This is a dense layer, and as such it need not raise the bound on filter sizes.
    filters = cover_input(cover_input(filters, 2, rows), 3, columns);
    layer.rows = layer.columns = {};
    input = {static_cast<uint32_t>(input.size()), 1, 1};
  }
  layer.weights = filters.reals;
  layer.bias = call.has_input(2) ? *reshape(finite_reals(call.input(2)), {count}).reals
                                 : std::vector<float>(count);
  const TensorId output =
      call.builder.add(std::move(layer), {call.builder.arrange(sliding.input, input)},
                       {static_cast<uint32_t>(count), rows.outputs, columns.outputs});
  return call.builder.view(output, sliding.output_dims(count));
}

/// Flattens the tensor that `x` is some order of, and puts that order into the weights instead.
TensorId flatten_into_weights(Builder& builder, const Value& x, Value& weights) {
  const Value whole = builder.whole(x);
  const auto size = static_cast<int64_t>(whole.size());
  if (!builder.tensor_in_order(whole)) {
    Integers sources(size);
    for (int64_t i = 0; i < size; ++i) sources[offset_of(whole.places()[i])] = i;
    weights = select(weights, 1, sources);
  }
  return builder.arrange(builder.view(tensor_of(whole.places()[0]), {size}),
                         {static_cast<uint32_t>(size), 1, 1});
}

/// Multiplies each row of a secret, along its last axis, by weights[output][input].
Value dense(Builder& builder, const Value& x, Value weights) {
  if (x.rank() == 0 || x.size() == 0 || weights.rank() != 2 || weights.size() == 0 ||
      weights.dims[1] != x.dims.back()) {
    fail<ModelError>("has weights {}, which do not suit its input {}", describe(weights.dims),
                     describe(x.dims));
  }
  weights = finite_reals(weights);
  const auto inputs = static_cast<uint32_t>(weights.dims[1]);
  const auto outputs = static_cast<uint32_t>(weights.dims[0]);
  // Several rows make a 1 × 1 convolution.
  const TensorId input = x.size() == inputs
                             ? flatten_into_weights(builder, reshape(x, {inputs}), weights)
                             : builder.arrange_channels(move_axis(x, x.rank() - 1, 0), inputs);
  Shape shape = builder.graph().shape(input);
  shape.channels = outputs;
  const TensorId output = builder.add(
      Convolution{.weights = weights.reals, .bias = std::vector<float>(outputs)}, {input}, shape);
  Dims dims(x.dims.begin(), x.dims.end() - 1);
  dims.insert(dims.begin(), outputs);
  return move_axis(builder.view(output, dims), 0, x.rank() - 1);
}

Value swap_last_axes(const Value& x) {
  return x.rank() < 2 ? x : move_axis(x, x.rank() - 1, x.rank() - 2);
}

/// A constant that is one matrix or one vector, as a matrix with its last axis kept.
Value as_matrix(const Value& weights) {
  const size_t rank = weights.rank();
  if (rank == 0 || (rank > 2 && product(weights.dims, 0, rank - 2) != 1)) {
    fail<ModelError>("is supported only with one matrix of weights, not {}",
                     describe(weights.dims));
  }
  return reshape(weights, {product(weights.dims, 0, rank - 1), weights.dims.back()});
}

void require_one_secret(const Call& call) {
  if (call.input(0).secret == call.input(1).secret) {
    fail<ModelError>("is supported only where just one of its factors depends on the input");
  }
}

Value matrix_product(Call& call) {
  require_one_secret(call);
  const Value& a = call.input(0);
  const Value& b = call.input(1);
  const Value& weights = a.secret ? b : a;
  Value result = a.secret ? dense(call.builder, a, as_matrix(swap_last_axes(b)))
                          : dense(call.builder, swap_last_axes(b), as_matrix(a));
  if (weights.rank() == 1) return reshape(result, {result.dims.begin(), result.dims.end() - 1});
  if (!a.secret) result = swap_last_axes(result);
  if (weights.rank() > result.rank()) {
    const size_t rank = weights.rank() - ((a.secret ? a : b).rank() == 1 ? 1 : 0);
    result.dims.insert(result.dims.begin(), rank - result.rank(), 1);
  }
  return result;
}

Value general_product(Call& call) {
  require_one_secret(call);
  if (call.input(0).rank() != 2 || call.input(1).rank() != 2)
    fail<ModelError>("needs two matrices");
  // Both with the axis that is summed over last.
  const auto factor = [&](size_t i, bool swap) {
    return swap ? swap_last_axes(call.input(i)) : call.input(i);
  };
  const Value a = factor(0, call.integer("transA", 0) != 0);
  const Value b = factor(1, call.integer("transB", 0) == 0);
  const Value result =
      a.secret ? dense(call.builder, a, b) : swap_last_axes(dense(call.builder, b, a));
  const double alpha = call.real("alpha", 1);
  Value scaled = alpha == 1 ? result : call.builder.scale(result, alpha);
  if (!call.has_input(2)) return scaled;
  const double beta = call.real("beta", 1);
  if (const Value& addend = call.input(2); addend.secret) {
    return call.builder.combine(Sum{{1, 1}}, scaled,
                                beta == 1 ? addend : call.builder.scale(addend, beta));
  }
  const Value bias = fold(call.input(2), DataType::float32, [&](double c) { return beta * c; });
  return call.builder.affine(scaled, nullptr, &bias);
}

}  // namespace

Operators linear_operators() {
  return {{"Conv", {convolution}},
          {"MatMul", {matrix_product, Operator::Secrets::first_or_second}},
          {"Gemm", {general_product, Operator::Secrets::any}}};
}

}  // namespace falcon::compiler
