#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "model/model.h"
#include "plan/outcome.h"

// The integer reference: what a model computes, without cryptography. It is the protocol's
// independent check, so it follows plan/step.h to the letter and shares no arithmetic with it.

namespace falcon::model {

/// Is shown each tensor as soon as it is made, the input first.
using Observer = std::function<void(plan::TensorId, std::span<const int32_t>)>;

struct Evaluation {
  /// The first step whose range check failed, where the evaluation stopped. The number of steps
  /// stands for the head.
  std::optional<size_t> out_of_range_step;
  /// The head's tensor, if all was in range.
  std::vector<int32_t> scores;
};

/// `model` must be valid, and `input` is its tensor 0. Safe to call from many threads.
Evaluation evaluate(const Model& model, std::span<const int32_t> input,
                    const Observer& observer = {});

/// What a client learns about `input`.
inline plan::Outcome predict(const Model& model, std::span<const int32_t> input,
                             const plan::Disclosure& disclosure = {}) {
  const Evaluation evaluation = evaluate(model, input);
  if (!evaluation.out_of_range_step) {
    return plan::decide(model.plan.head, disclosure, evaluation.scores);
  }
  plan::Outcome outcome;
  outcome.out_of_range = true;
  return outcome;
}

}  // namespace falcon::model
