#pragma once

#include <map>
#include <vector>

#include "compiler/lower/draft.h"

namespace falcon::compiler {

/// A draft that is being written, and the steps that change only the format of a tensor. Each
/// change is made when a reader needs it, and once. A TensorId here is one of the draft.
class Forms {
 public:
  explicit Forms(Draft draft) : draft_(std::move(draft)) {}

  Draft& draft() { return draft_; }
  Format format(TensorId tensor) const { return draft_.formats[tensor]; }
  Shape shape(TensorId tensor) const { return draft_.graph.shape(tensor); }
  bool is_accumulator(TensorId tensor) const {
    return format(tensor).form == Format::Form::accumulator;
  }
  /// Whether as_small() would add no step.
  bool is_rescaled(TensorId tensor) const;

  /// `shift` is the one that its readers want.
  TensorId emit(plan::Operation step, Node twin, Format result, uint32_t shift);
  /// Notes that a tensor has several readers.
  void share(TensorId tensor) { states_[tensor].alone = false; }

  /// Multiplies by a public factor, and adds the rounding half.
  TensorId widen(TensorId tensor, int32_t factor, double unit);
  /// The accumulator with the rounding half for that shift, which then stays.
  TensorId with_half(TensorId tensor, uint32_t shift);
  TensorId rescale(TensorId accumulator, uint32_t shift);

  /// An activation or a sum: what a linear step can read.
  TensorId as_small(TensorId tensor);
  /// The tensor itself, unless it is an accumulator with an odd unit.
  TensorId as_summand(TensorId tensor);
  TensorId as_accumulator(TensorId tensor);
  TensorId as_activation(TensorId tensor);
  /// An activation, or a fine one whose unit is at most that.
  TensorId as_checked(TensorId tensor, double largest_unit);
  /// An activation or a fine one, with a unit that is a power of two times its own.
  TensorId refine(TensorId tensor, double unit);

  /// The same values at a scale that can be chosen.
  TensorId with_free_scale(TensorId tensor);
  /// The same values at a scale that no larger ones have a say in.
  TensorId with_full_range(TensorId tensor);
  /// Accumulators whose scale and half no other reader has a say in.
  TensorId with_own_scale(TensorId tensor);
  /// The scores need a scale of the head's choice, and a last step that can leave out the half.
  TensorId as_scores(TensorId tensor);

  static int32_t widening_factor(const Format& from);
  static Format weighted() {
    return {Format::Form::accumulator, Format::Origin::weights, kAccumulatorUnit};
  }
  /// An affine map as a depthwise convolution. It is no filter of the model's, so has none to hide.
  static Convolution depthwise(const Affine& affine, uint32_t channels);

 private:
  struct State {
    uint32_t wanted_shift = plan::kRescaleShift;
    /// Its scales are tied only to tensors that lead to nothing else.
    bool alone = false;
    bool half_is_used = false;
  };
  /// These stand for the other changes among the shifts.
  static constexpr uint32_t kWidened = 0;
  static constexpr uint32_t kFullRange = 1;

  TensorId convert(plan::Operation step, Operation twin, TensorId tensor, const Format& result);
  TensorId through_weights(TensorId tensor);
  /// Whether every part of it, moves aside, comes from a step that picks its own scale.
  bool has_fresh_scales(TensorId tensor) const;
  bool has_offsets(TensorId tensor) const;

  Draft draft_;
  std::vector<State> states_ = {State{}};
  /// By tensor and shift.
  std::map<std::pair<TensorId, uint32_t>, TensorId> converted_;
};

/// The format of accumulators after a rescaling.
Format rescaled_format(Format accumulators, uint32_t shift);

}  // namespace falcon::compiler
