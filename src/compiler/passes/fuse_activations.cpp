#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <set>

#include "compiler/passes/passes.h"

// Exporters spell one activation in many ways. So instead of matching patterns, a formula in one
// tensor is evaluated at a few points and compared with the functions that it might be.

namespace falcon::compiler {
namespace {

using Kind = Activation::Kind;

constexpr std::array kProbes = {4.5, -7.0, -3.2, -2.6, -1.7, -0.8, -0.2, 0.3, 1.1, 2.0, 2.7, 40.0};
/// Wide enough for constants that were rounded to half precision.
constexpr double kTolerance = 2e-3;
constexpr size_t kMaxFormulaNodes = 12;

using Probes = std::array<double, kProbes.size()>;

/// What a node makes of its inputs' values, if it treats every value alike.
std::optional<double> value_of(const Node& node, std::span<const double> inputs) {
  if (const auto* affine = node.as<Affine>()) {
    const double gain = affine->gain.empty() ? 1 : affine->gain[0];
    const double shift = affine->shift.empty() ? 0 : affine->shift[0];
    if (affine->scalar) return gain * inputs[0] + shift;
  } else if (const auto* activation = node.as<Activation>()) {
    if (activation->slopes.size() <= 1) return (*activation)(inputs[0]);
  } else if (const auto* sum = node.as<Sum>()) {
    if (inputs.size() == 2) return sum->signs[0] * inputs[0] + sum->signs[1] * inputs[1];
  } else if (node.as<Product>()) {
    return inputs[0] * inputs[1];
  }
  return std::nullopt;
}

/// The value of `tensor` where `variable` is x, given the formula's tensors in ascending order.
std::optional<double> evaluate(const Graph& graph, std::span<const TensorId> formula,
                               TensorId variable, double x) {
  std::vector<double> values;
  for (const TensorId tensor : formula) {
    std::vector<double> inputs;
    for (const TensorId input : graph.maker(tensor).inputs) {
      inputs.push_back(
          input == variable ? x : values[std::ranges::find(formula, input) - formula.begin()]);
    }
    const std::optional<double> value = value_of(graph.maker(tensor), inputs);
    if (!value) return std::nullopt;
    values.push_back(*value);
  }
  return values.back();
}

struct Match {
  TensorId variable;
  Activation activation;
  double gain;
};

std::optional<Match> best_match(const Graph& graph, std::span<const TensorId> formula,
                                TensorId variable, std::span<const Activation> candidates) {
  Probes values{};
  for (size_t i = 0; i < kProbes.size(); ++i) {
    const std::optional<double> value = evaluate(graph, formula, variable, kProbes[i]);
    if (!value || !std::isfinite(*value)) return std::nullopt;
    values[i] = *value;
  }
  std::optional<Match> best;
  double least = kTolerance;
  for (const Activation& candidate : candidates) {
    const double gain = values[0] / candidate(kProbes[0]);
    if (gain == 0) continue;
    double error = 0;
    for (size_t i = 0; i < kProbes.size(); ++i) {
      const double expected = candidate(kProbes[i]);
      error = std::max(error, std::abs(values[i] / gain - expected) / (1 + std::abs(expected)));
    }
    if (error < least) {
      least = error;
      best = {variable, candidate, gain};
    }
  }
  return best;
}

/// Grows a formula backwards from `result`, and tries it whenever it reads just one tensor.
std::optional<Match> recognize(const Graph& graph, TensorId result,
                               std::span<const Activation> candidates) {
  std::vector<TensorId> formula;
  std::set<TensorId> read = {result};
  while (formula.size() < kMaxFormulaNodes && *read.rbegin() != 0) {
    const TensorId latest = *read.rbegin();
    const Node& node = graph.maker(latest);
    const std::vector<double> zeros(node.inputs.size());
    if (!value_of(node, zeros)) break;
    read.erase(latest);
    read.insert(node.inputs.begin(), node.inputs.end());
    formula.insert(formula.begin(), latest);
    if (read.size() != 1 || graph.shape(*read.begin()) != graph.shape(result)) continue;
    if (auto match = best_match(graph, formula, *read.begin(), candidates)) return match;
  }
  return std::nullopt;
}

/// The tensors that are scaled copies of a capped ReLU, and are multiplied with another: Keras
/// writes the gate of squeeze-and-excitation as relu6(x + 3) / 6.
std::vector<bool> find_scaled_gates(const Graph& graph) {
  std::vector<bool> gates(graph.tensor_count());
  for (const Node& node : graph.nodes) {
    if (!node.as<Product>()) continue;
    for (const TensorId input : node.inputs) {
      if (!graph.made_by<Affine>(input)) continue;
      const auto* activation = graph.made_by<Activation>(graph.maker(input).inputs[0]);
      gates[input] = activation && activation->kind == Kind::capped_relu;
    }
  }
  return gates;
}

}  // namespace

Graph fuse_activations(const Graph& graph) {
  const std::vector<Activation> products = {{.kind = Kind::silu},
                                            {.kind = Kind::gelu},
                                            {.kind = Kind::gelu_tanh},
                                            {.kind = Kind::mish},
                                            {.kind = Kind::hard_swish}};
  const std::vector<Activation> gates = {hard_swish_gate()};
  const std::vector<bool> is_scaled_gate = find_scaled_gates(graph);
  Graph fused{.input = graph.input};
  std::vector<TensorId> renamed = {0};
  for (TensorId tensor = 1; tensor < graph.tensor_count(); ++tensor) {
    Node node = graph.maker(tensor);
    std::optional<Match> match;
    if (node.as<Product>()) match = recognize(graph, tensor, products);
    if (is_scaled_gate[tensor]) match = recognize(graph, tensor, gates);
    if (match) {
      node.operation = match->activation;
      node.inputs = {match->variable};
    }
    for (TensorId& input : node.inputs) input = renamed[input];
    renamed.push_back(fused.add(node));
    if (match && std::abs(match->gain - 1) > kTolerance / 2) {
      const Affine gain{std::vector(node.shape.channels, static_cast<float>(match->gain)), {}};
      renamed.back() = fused.add({gain, {renamed.back()}, node.shape, node.name});
    }
  }
  fused.scores = renamed[graph.scores];
  return prune(std::move(fused));
}

}  // namespace falcon::compiler
