// Functions of one value.

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/fail.h"
#include "compiler/import/operators.h"

namespace falcon::compiler {
namespace {

using Kind = Activation::Kind;

/// Exporters write a missing bound as the largest float, or as infinity.
constexpr double kNoBound = 1e30;

Value apply(Builder& builder, const Value& x, const Activation& activation) {
  if (x.secret) return builder.activate(x, activation);
  return fold(x, x.type, [&](double number) { return activation(number); });
}

Value apply(Call& call, const Activation& activation) {
  return apply(call.builder, call.input(0), activation);
}

Operator plain(Kind kind) {
  return {[kind](Call& call) { return apply(call, {.kind = kind}); }};
}

Value with_slopes(Call& call, const Value& slopes) {
  const Value& x = call.input(0);
  if (x.secret) return call.builder.leaky_relu(x, slopes);
  return fold(x, slopes, x.type, [](double a, double slope) { return a < 0 ? a * slope : a; });
}

Value leaky_relu(Call& call) {
  return with_slopes(call, scalar_constant(call.real("alpha", 0.01)));
}

Value absolute(Call& call) {
  return with_slopes(call, scalar_constant(-1));
}

Value prelu(Call& call) {
  Value slopes = call.input(1);
  // Before opset 7 a list of slopes belonged to the channels, not to the last axis.
  if (call.opset < 7 && slopes.rank() == 1 && call.input(0).rank() > 2) {
    slopes.dims.resize(call.input(0).rank() - 1, 1);
  }
  return with_slopes(call, slopes);
}

Value clip_node(Call& call) {
  const auto bound = [&](const char* attribute, size_t i) -> std::optional<double> {
    if (call.has_input(i)) return call.scalar(i);
    if (call.has(attribute)) return call.real(attribute, 0);
    return std::nullopt;
  };
  return clip(call.builder, call.input(0), bound("min", 1), bound("max", 2));
}

Value hard_sigmoid(Call& call) {
  return apply(call, {Kind::hard_sigmoid, call.real("alpha", 0.2), call.real("beta", 0.5)});
}

Value elu(Call& call) {
  return apply(call, {Kind::elu, call.real("alpha", 1), 1});
}

Value selu(Call& call) {
  const double gamma = call.real("gamma", 1.05070102214813232421875);
  return apply(call, {Kind::elu, gamma * call.real("alpha", 1.67326319217681884765625), gamma});
}

Value celu(Call& call) {
  const double alpha = call.real("alpha", 1);
  if (!(alpha > 0)) fail<ModelError>("is supported only with a positive alpha");
  return apply(call, {Kind::elu, alpha, 1, 1 / alpha});
}

Value gelu(Call& call) {
  return apply(call, {call.text("approximate", "none") == "tanh" ? Kind::gelu_tanh : Kind::gelu});
}

Value swish(Call& call) {
  if (call.real("alpha", 1) != 1) fail<ModelError>("is supported only with an alpha of 1");
  return apply(call, {Kind::silu});
}

}  // namespace

Value clip(Builder& builder, const Value& x, std::optional<double> low,
           std::optional<double> high) {
  const double from = std::max(low.value_or(-kNoBound), -kNoBound);
  const double to = std::min(high.value_or(kNoBound), kNoBound);
  if (from == -kNoBound && to == kNoBound) return x;
  if (from != 0 || to < 0) return apply(builder, x, {Kind::clip, from, to});
  return apply(builder, x, {to == kNoBound ? Kind::relu : Kind::capped_relu, 0, to});
}

Operators activation_operators() {
  return {{"Relu", plain(Kind::relu)},
          {"Clip", {clip_node}},
          {"LeakyRelu", {leaky_relu}},
          {"PRelu", {prelu}},
          {"Abs", {absolute}},
          {"HardSigmoid", {hard_sigmoid}},
          {"HardSwish", plain(Kind::hard_swish)},
          {"Sigmoid", plain(Kind::sigmoid)},
          {"Tanh", plain(Kind::tanh)},
          {"Erf", plain(Kind::erf)},
          {"Softplus", plain(Kind::softplus)},
          {"Softsign", plain(Kind::softsign)},
          {"Mish", plain(Kind::mish)},
          {"Elu", {elu}},
          {"Selu", {selu}},
          {"Celu", {celu}},
          {"Gelu", {gelu}},
          {"com.microsoft.Gelu", plain(Kind::gelu)},
          {"Swish", {swish}}};
}

}  // namespace falcon::compiler
