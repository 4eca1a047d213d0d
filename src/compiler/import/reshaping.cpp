// Operators that keep the elements and their order.

#include <algorithm>

#include "base/fail.h"
#include "compiler/import/operators.h"

namespace falcon::compiler {
namespace {

Value identity(Call& call) {
  return call.input(0);
}

Value dropout(Call& call) {
  const bool drops = !call.has_input(1) || call.scalar(1) != 0;
  if (drops && call.has_input(2) && call.scalar(2) != 0) {
    fail<ModelError>("is in training mode; export the model for inference");
  }
  return call.input(0);
}

Value cast_to(const Value& x, DataType type) {
  if (!x.secret) {
    if (x.integers && !is_real(type) && type != DataType::boolean) {
      return integer_constant(x.dims, *x.integers, type);
    }
    return is_real(type) ? as_reals(x) : fold(x, type, [](double number) { return number; });
  }
  if (!is_real(type)) fail<ModelError>("rounds to integers, which has no private protocol");
  return x;
}

Value cast(Call& call) {
  return cast_to(call.input(0), static_cast<DataType>(call.integer("to", 1)));
}

Value cast_like(Call& call) {
  return cast_to(call.input(0), call.input(1).type);
}

Value reshape_to(Call& call) {
  const Value& x = call.input(0);
  Dims dims = call.for_one_sample(call.list("shape", 1).value_or(Dims()), x);
  if (call.integer("allowzero", 0) == 0) {
    for (size_t i = 0; i < std::min(dims.size(), x.rank()); ++i) {
      if (dims[i] == 0) dims[i] = x.dims[i];
    }
  }
  if (const auto open = std::ranges::find(dims, -1); open != dims.end()) {
    *open = 1;
    *open = static_cast<int64_t>(x.size() / std::max<size_t>(checked_size(dims, x.size()), 1));
  }
  return reshape(x, dims);
}

Value flatten(Call& call) {
  const Value& x = call.input(0);
  const int64_t given = call.integer("axis", 1);
  const size_t axis = given == std::ssize(x.dims) ? x.rank() : resolve_axis(given, x.rank());
  return reshape(x, {product(x.dims, 0, axis), product(x.dims, axis, x.rank())});
}

Value squeeze(Call& call) {
  const Value& x = call.input(0);
  const Integers axes = call.list("axes", 1).value_or(Integers());
  std::vector<bool> named(x.rank());
  for (const int64_t axis : axes) named[resolve_axis(axis, x.rank())] = true;
  Dims dims;
  for (size_t i = 0; i < x.rank(); ++i) {
    // A batch of several samples would keep its axis.
    const bool single = x.dims[i] == 1 && !(i == 0 && x.secret && call.batch > 1);
    if (axes.empty() ? !single : !named[i]) dims.push_back(x.dims[i]);
  }
  return reshape(x, dims);
}

Value unsqueeze(Call& call) {
  const Value& x = call.input(0);
  Integers axes = call.list("axes", 1).value_or(Integers());
  const size_t rank = x.rank() + axes.size();
  checked_size(Dims(rank, 1));
  for (int64_t& axis : axes) axis = static_cast<int64_t>(resolve_axis(axis, rank));
  std::ranges::sort(axes);
  if (std::ranges::adjacent_find(axes) != axes.end()) fail<ModelError>("names an axis twice");
  Dims dims = x.dims;
  for (const int64_t axis : axes) dims.insert(dims.begin() + axis, 1);
  return reshape(x, dims);
}

}  // namespace

Operators reshaping_operators() {
  using enum Operator::Secrets;
  return {{"Identity", {identity, first, true}},
          {"Dropout", {dropout, first, true}},
          {"Reshape", {reshape_to, first, true}},
          {"Flatten", {flatten, first, true}},
          {"Squeeze", {squeeze, first, true}},
          {"Unsqueeze", {unsqueeze, first, true}},
          {"Cast", {cast}},
          {"CastLike", {cast_like, any}}};
}

}  // namespace falcon::compiler
