#include "compiler/report.h"

#include <algorithm>
#include <cmath>

#include "base/fail.h"
#include "base/parallel.h"
#include "compiler/graph/evaluate.h"
#include "compiler/lower/quantize.h"
#include "input/sample.h"
#include "model/reference.h"

namespace falcon::compiler {
namespace {

/// Agreement is poor if a score is off by more than this share of the largest,
constexpr double kPoorScoreError = 0.02;
/// if the top probability is off by more than this on average,
constexpr double kPoorProbabilityError = 0.02;
/// or if more than this share of the samples change their class.
constexpr double kPoorDisagreement = 0.02;

/// How much a tensor's float values vary, and how far the integer model's are from them.
struct Energy {
  double squares = 0;
  double squared_errors = 0;
  std::vector<double> channel_sums;
  double values_per_channel = 0;

  void add(const Energy& other) {
    squares += other.squares;
    squared_errors += other.squared_errors;
    values_per_channel += other.values_per_channel;
    channel_sums.resize(std::max(channel_sums.size(), other.channel_sums.size()));
    for (size_t c = 0; c < other.channel_sums.size(); ++c) channel_sums[c] += other.channel_sums[c];
  }

  /// Beside the variation within channels, since a constant part carries no information. At one,
  /// all is lost.
  double relative_error() const {
    double variation = squares;
    if (values_per_channel > 1) {
      for (const double sum : channel_sums) variation -= sum * sum / values_per_channel;
    }
    return variation > 0 ? std::min(std::sqrt(squared_errors / variation), 1.0) : 0;
  }
};

struct Comparison {
  std::vector<Energy> tensors;
  std::optional<size_t> out_of_range_step;
  bool same_class = false;
  double largest_score = 0;
  double largest_error = 0;
  double probability_error = 0;
};

struct Winner {
  size_t index;
  double probability;
};

Winner find_winner(std::vector<double> scores) {
  if (scores.size() == 1) scores.insert(scores.begin(), 0);
  const auto top = std::ranges::max_element(scores);
  double sum = 0;
  for (const double score : scores) sum += std::exp(score - *top);
  return {static_cast<size_t>(top - scores.begin()), 1 / sum};
}

Energy measure(std::span<const int32_t> integers, std::span<const float> reals,
               const std::vector<double>& scales, int32_t half) {
  Energy energy;
  const size_t plane = reals.size() / scales.size();
  energy.values_per_channel = static_cast<double>(plane);
  for (size_t c = 0; c < scales.size(); ++c) {
    double sum = 0;
    const double step = 1 / scales[c];
    for (size_t i = c * plane; i < (c + 1) * plane; ++i) {
      const double error = (static_cast<double>(integers[i]) - half) * step - reals[i];
      sum += reals[i];
      energy.squares += double{reals[i]} * reals[i];
      energy.squared_errors += error * error;
    }
    energy.channel_sums.push_back(sum);
  }
  return energy;
}

Comparison compare(const model::Model& model, const Draft& draft, const Scales& scales,
                   const std::vector<float>& sample) {
  Comparison result;
  result.tensors.resize(draft.graph.tensor_count());
  FloatRun run(draft.graph, sample);
  const auto observe = [&](TensorId tensor, std::span<const int32_t> integers) {
    result.tensors[tensor] =
        measure(integers, run.reach(tensor), scales.of[tensor], rounding_half(draft, tensor));
  };
  const model::Evaluation evaluation =
      model::evaluate(model, input::quantize(sample, model.plan.input), observe);
  result.out_of_range_step = evaluation.out_of_range_step;
  if (result.out_of_range_step) return result;

  const std::span<const float> reals = run.reach(draft.graph.scores);
  std::vector<double> scores;
  for (size_t i = 0; i < reals.size(); ++i) {
    scores.push_back(evaluation.scores[i] / scales.of[draft.graph.scores][0]);
    result.largest_score = std::max<double>(result.largest_score, std::abs(reals[i]));
    result.largest_error = std::max(result.largest_error, std::abs(scores[i] - reals[i]));
  }
  const Winner exact = find_winner({reals.begin(), reals.end()});
  const Winner rounded = find_winner(std::move(scores));
  result.same_class = exact.index == rounded.index;
  result.probability_error = std::abs(exact.probability - rounded.probability);
  return result;
}

/// The node whose output's relative error most exceeds that of its inputs.
const std::string& worst_layer(const Graph& graph, const std::vector<Energy>& tensors) {
  TensorId worst = 1;
  double most = 0;
  for (TensorId tensor = 1; tensor < graph.tensor_count(); ++tensor) {
    double inherited = 0;
    for (const TensorId input : graph.maker(tensor).inputs) {
      inherited = std::max(inherited, tensors[input].relative_error());
    }
    if (const double added = tensors[tensor].relative_error() - inherited; added > most) {
      most = added;
      worst = tensor;
    }
  }
  return graph.maker(worst).name;
}

}  // namespace

void compare_with_float(const model::Model& model, const Draft& draft, const Scales& scales,
                        const Samples& samples, size_t count, Report& report) {
  std::vector<Comparison> comparisons(count);
  parallel_for(count, [&](size_t i) {
    comparisons[i] = compare(model, draft, scales, samples.read(i * samples.count / count));
  });
  Comparison all;
  all.tensors.resize(draft.graph.tensor_count());
  for (const Comparison& one : comparisons) {
    for (size_t tensor = 0; tensor < all.tensors.size(); ++tensor) {
      all.tensors[tensor].add(one.tensors[tensor]);
    }
    if (one.out_of_range_step) all.out_of_range_step = one.out_of_range_step;
    all.largest_score = std::max(all.largest_score, one.largest_score);
    all.largest_error = std::max(all.largest_error, one.largest_error);
    all.probability_error += one.probability_error / static_cast<double>(count);
    report.agreeing += one.same_class ? 1 : 0;
  }
  report.compared = count;
  report.score_error = all.largest_score > 0 ? all.largest_error / all.largest_score : 0;

  if (all.out_of_range_step) {
    const size_t step = std::min(*all.out_of_range_step, draft.graph.nodes.size() - 1);
    report.warnings.push_back(fmt::format("even calibration samples leave the range, at \"{}\"",
                                          draft.graph.nodes[step].name));
  }
  // One change of class says little: it may be a tie.
  const size_t changed = count - report.agreeing;
  const bool disagrees = changed > 1 && static_cast<double>(changed) > kPoorDisagreement * count;
  if (disagrees || report.score_error > kPoorScoreError ||
      all.probability_error > kPoorProbabilityError) {
    report.warnings.push_back(
        fmt::format("the compiled model agrees poorly with the float model: the same class on {} "
                    "of {} samples, scores off by up to {:.2g}% of the largest, probabilities by "
                    "{:.2g} on average. Most is lost at \"{}\". Check the preprocessing options, "
                    "and calibrate on real inputs without outliers",
                    report.agreeing, count, 100 * report.score_error, all.probability_error,
                    worst_layer(draft.graph, all.tensors)));
  }
}

}  // namespace falcon::compiler
