#include "compiler/lower/forms.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace falcon::compiler {

using Form = Format::Form;
using Origin = Format::Origin;

Format rescaled_format(Format accumulators, uint32_t shift) {
  Format result = accumulators;
  result.unit = std::ldexp(accumulators.unit, -static_cast<int>(shift));
  result.form = accumulators.unit != kAccumulatorUnit ? Form::sum
                : shift == plan::kRescaleShift        ? Form::activation
                                                      : Form::fine;
  return result;
}

bool Forms::is_rescaled(TensorId tensor) const {
  return !is_accumulator(tensor) || converted_.contains({tensor, states_[tensor].wanted_shift});
}

TensorId Forms::emit(plan::Operation step, Node twin, Format result, uint32_t shift) {
  const bool moves = twin.as<Rearrange>() || twin.as<MaxPool>();
  if (!moves) result.shift = shift;
  const auto* activation = twin.as<Activation>();
  const bool ties =
      !(std::holds_alternative<plan::Linear>(step) ||
        std::holds_alternative<plan::Piecewise>(step) || std::holds_alternative<plan::Power>(step));
  const bool capped = activation && activation->kind == Activation::Kind::capped_relu;
  const auto is_alone = [&](TensorId input) { return states_[input].alone; };
  const bool alone = result.origin == Origin::weights && !capped &&
                     (!ties || std::ranges::all_of(twin.inputs, is_alone));
  for (const TensorId input : twin.inputs) states_[input].half_is_used |= moves;
  states_.push_back({shift, alone});
  draft_.operations.push_back(std::move(step));
  draft_.formats.push_back(result);
  return draft_.graph.add(std::move(twin));
}

TensorId Forms::convert(plan::Operation step, Operation twin, TensorId tensor,
                        const Format& result) {
  std::string name = tensor == 0 ? "input" : draft_.graph.maker(tensor).name;
  return emit(std::move(step), {std::move(twin), {tensor}, shape(tensor), std::move(name)}, result,
              states_[tensor].wanted_shift);
}

bool Forms::has_offsets(TensorId tensor) const {
  return draft_.made_by<plan::Linear>(tensor) || draft_.made_by<plan::Combine>(tensor) ||
         draft_.made_by<plan::Piecewise>(tensor);
}

TensorId Forms::widen(TensorId tensor, int32_t factor, double unit) {
  Format result = format(tensor);
  result.form = Form::accumulator;
  result.unit = unit;
  return convert(plan::Combine{{factor}}, Sum{{1}}, tensor, result);
}

TensorId Forms::with_half(TensorId tensor, uint32_t shift) {
  if (format(tensor).shift != shift && (!has_offsets(tensor) || states_[tensor].half_is_used)) {
    tensor = widen(tensor, 1, format(tensor).unit);
  }
  draft_.formats[tensor].shift = shift;
  states_[tensor].half_is_used = true;
  return tensor;
}

TensorId Forms::rescale(TensorId accumulator, uint32_t shift) {
  const std::pair key(accumulator, shift);
  if (!converted_.contains(key)) {
    const TensorId small =
        convert(plan::Rescale{.shift = shift}, Activation{}, with_half(accumulator, shift),
                rescaled_format(format(accumulator), shift));
    converted_[key] = small;
  }
  return converted_[key];
}

int32_t Forms::widening_factor(const Format& from) {
  return static_cast<int32_t>(std::lround(kAccumulatorUnit / from.unit));
}

TensorId Forms::as_small(TensorId tensor) {
  return is_accumulator(tensor) ? rescale(tensor, states_[tensor].wanted_shift) : tensor;
}

TensorId Forms::as_summand(TensorId tensor) {
  return format(tensor).unit == kAccumulatorUnit ? tensor : as_small(tensor);
}

TensorId Forms::as_accumulator(TensorId tensor) {
  tensor = as_summand(tensor);
  if (is_accumulator(tensor)) return tensor;
  const std::pair key(tensor, kWidened);
  if (!converted_.contains(key)) {
    const TensorId wide = widen(tensor, widening_factor(format(tensor)), kAccumulatorUnit);
    converted_[key] = wide;
  }
  return converted_[key];
}

TensorId Forms::as_activation(TensorId tensor) {
  return as_checked(tensor, 1);
}

TensorId Forms::as_checked(TensorId tensor, double largest_unit) {
  const Format given = format(tensor);
  if (given.form == Form::activation || (given.form == Form::fine && given.unit <= largest_unit)) {
    return tensor;
  }
  const auto finest = static_cast<uint32_t>(plan::kRescaleShift - std::ilogb(largest_unit));
  return rescale(as_accumulator(tensor), std::max(states_[tensor].wanted_shift, finest));
}

TensorId Forms::refine(TensorId tensor, double unit) {
  Format result = format(tensor);
  if (result.unit == unit) return tensor;
  const auto factor = static_cast<int32_t>(unit / result.unit);
  result.form = Form::fine;
  result.unit = unit;
  return convert(plan::Combine{{factor}}, Sum{{1}}, tensor, result);
}

Convolution Forms::depthwise(const Affine& affine, uint32_t channels) {
  Convolution convolution{.groups = channels, .bias = affine.shift};
  convolution.bias.resize(channels, 0);
  std::vector<float> gain = affine.gain;
  gain.resize(channels, 1);
  convolution.weights = std::make_shared<const std::vector<float>>(std::move(gain));
  return convolution;
}

TensorId Forms::through_weights(TensorId tensor) {
  const uint32_t channels = shape(tensor).channels;
  return convert(plan::Linear{{}, {}, channels}, depthwise({}, channels), as_small(tensor),
                 weighted());
}

TensorId Forms::with_free_scale(TensorId tensor) {
  return format(tensor).origin == Origin::weights ? tensor : through_weights(tensor);
}

bool Forms::has_fresh_scales(TensorId tensor) const {
  std::set<TensorId> pending{tensor};
  while (!pending.empty()) {
    // The latest first, so that none comes twice.
    const TensorId source = pending.extract(std::prev(pending.end())).value();
    if (draft_.made_by<plan::Rescale>(source) || draft_.made_by<Rearrange>(source) ||
        draft_.made_by<plan::MaxPool>(source)) {
      const std::vector<TensorId>& parts = draft_.graph.maker(source).inputs;
      pending.insert(parts.begin(), parts.end());
    } else if (source != 0 && !draft_.made_by<plan::Linear>(source) &&
               !draft_.made_by<plan::Piecewise>(source) && !draft_.made_by<plan::Power>(source)) {
      return false;
    }
  }
  return true;
}

TensorId Forms::with_full_range(TensorId tensor) {
  if (has_fresh_scales(tensor)) return tensor;
  const std::pair key(tensor, kFullRange);
  if (!converted_.contains(key)) {
    const TensorId scaled = through_weights(tensor);
    converted_[key] = scaled;
  }
  return converted_[key];
}

TensorId Forms::with_own_scale(TensorId tensor) {
  tensor = as_accumulator(states_[tensor].alone ? tensor : through_weights(tensor));
  return has_offsets(tensor) ? tensor : widen(tensor, 1, kAccumulatorUnit);
}

TensorId Forms::as_scores(TensorId tensor) {
  tensor = with_free_scale(tensor);
  if (!is_accumulator(tensor)) return as_accumulator(tensor);
  return has_offsets(tensor) ? tensor : widen(tensor, 1, format(tensor).unit);
}

}  // namespace falcon::compiler
