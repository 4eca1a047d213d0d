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
/// or if more than this share of the samples change their class.
constexpr double kPoorDisagreement = 0.02;

/// The sums of squares of a tensor's float values, and of the integer model's errors in them.
struct Energy {
  double signal = 0;
  double error = 0;

  double relative_error() const { return signal > 0 ? std::sqrt(error / signal) : 0; }
};

struct Comparison {
  std::vector<Energy> tensors;
  std::optional<size_t> out_of_range_step;
  bool same_class = false;
  double largest_score = 0;
  double largest_error = 0;
};

template <typename Score>
size_t top_class(std::span<const Score> scores) {
  if (scores.size() == 1) return scores[0] > 0 ? 1 : 0;
  return std::ranges::max_element(scores) - scores.begin();
}

Energy measure(std::span<const int32_t> integers, std::span<const float> reals,
               const std::vector<double>& scales, int32_t half) {
  Energy energy;
  const size_t plane = reals.size() / scales.size();
  for (size_t c = 0; c < scales.size(); ++c) {
    const double step = 1 / scales[c];
    for (size_t i = c * plane; i < (c + 1) * plane; ++i) {
      const double error = (static_cast<double>(integers[i]) - half) * step - reals[i];
      energy.signal += double{reals[i]} * reals[i];
      energy.error += error * error;
    }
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
  result.same_class = top_class(reals) == top_class<int32_t>(evaluation.scores);
  for (size_t i = 0; i < reals.size(); ++i) {
    const double score = evaluation.scores[i] / scales.of[draft.graph.scores][0];
    result.largest_score = std::max<double>(result.largest_score, std::abs(reals[i]));
    result.largest_error = std::max(result.largest_error, std::abs(score - reals[i]));
  }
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
    // Beyond an error of one, all is lost already.
    if (const double added = std::min(tensors[tensor].relative_error(), 1.0) - inherited;
        added > most) {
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
      all.tensors[tensor].signal += one.tensors[tensor].signal;
      all.tensors[tensor].error += one.tensors[tensor].error;
    }
    if (one.out_of_range_step) all.out_of_range_step = one.out_of_range_step;
    all.largest_score = std::max(all.largest_score, one.largest_score);
    all.largest_error = std::max(all.largest_error, one.largest_error);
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
  if (disagrees || report.score_error > kPoorScoreError) {
    report.warnings.push_back(fmt::format(
        "the compiled model agrees poorly with the float model: the same class on {} of {} "
        "samples, and scores off by up to {:.2g}% of the largest. Most is lost at \"{}\". Check "
        "the preprocessing options, and calibrate on real inputs without outliers",
        report.agreeing, count, 100 * report.score_error, worst_layer(draft.graph, all.tensors)));
  }
}

}  // namespace falcon::compiler
