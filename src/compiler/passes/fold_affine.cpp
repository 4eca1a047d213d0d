#include <algorithm>
#include <optional>

#include "compiler/graph/convolve.h"
#include "compiler/graph/copies.h"
#include "compiler/passes/passes.h"

// An affine map goes into the convolution before it, if nothing else reads that. Otherwise it is
// owed: carried along through the operations that it commutes with, until a convolution takes it
// in. Only what meets anything else becomes a node again.

namespace falcon::compiler {
namespace {

float gain_of(const Affine& affine, size_t channel) {
  return affine.gain.empty() ? 1 : affine.gain[channel % affine.gain.size()];
}

float shift_of(const Affine& affine, size_t channel) {
  return affine.shift.empty() ? 0 : affine.shift[channel % affine.shift.size()];
}

bool is_identity(const Affine& affine) {
  return affine.gain.empty() && affine.shift.empty();
}

/// The identity, with room for whatever parts one of `maps` has.
Affine identity_like(std::span<const Affine* const> maps, size_t channels) {
  Affine result;
  for (const Affine* map : maps) {
    if (!map->gain.empty()) result.gain.resize(channels, 1);
    if (!map->shift.empty()) result.shift.resize(channels, 0);
  }
  return result;
}

Affine compose(const Affine& first, const Affine& second, size_t channels) {
  Affine result = identity_like(std::vector{&first, &second}, channels);
  for (size_t c = 0; c < result.gain.size(); ++c) {
    result.gain[c] = gain_of(second, c) * gain_of(first, c);
  }
  for (size_t c = 0; c < result.shift.size(); ++c) {
    result.shift[c] = gain_of(second, c) * shift_of(first, c) + shift_of(second, c);
  }
  return result;
}

void fold_after(Convolution& convolution, const Affine& affine, size_t channels) {
  if (!affine.gain.empty()) {
    std::vector<float> weights = *convolution.weights;
    const size_t filter_size = weights.size() / channels;
    for (size_t c = 0; c < channels; ++c) {
      for (size_t k = 0; k < filter_size; ++k) weights[c * filter_size + k] *= affine.gain[c];
    }
    convolution.weights = std::make_shared<const std::vector<float>>(std::move(weights));
  }
  const size_t per_channel = convolution.bias.size() / channels;
  for (size_t i = 0; i < convolution.bias.size(); ++i) {
    const size_t c = i / per_channel;
    convolution.bias[i] = gain_of(affine, c) * convolution.bias[i] + shift_of(affine, c);
  }
}

void fold_before(Convolution& convolution, const Affine& affine, const Shape& input,
                 const Shape& output) {
  if (!affine.shift.empty()) {
    // The padding is not shifted, so the bias may now differ from place to place.
    std::vector<float> shifts;
    for (const float shift : affine.shift) shifts.insert(shifts.end(), input.plane(), shift);
    convolution.bias = convolve(convolution, shifts, input, output);
  }
  if (affine.gain.empty()) return;
  std::vector<float> weights = *convolution.weights;
  const size_t taps = size_t{convolution.rows.taps} * convolution.columns.taps;
  const size_t channels = input.channels / convolution.groups;
  float* weight = weights.data();
  for (size_t filter = 0; filter < output.channels; ++filter) {
    const size_t first = filter / (output.channels / convolution.groups) * channels;
    for (size_t c = first; c < first + channels; ++c) {
      for (size_t tap = 0; tap < taps; ++tap) *weight++ *= affine.gain[c];
    }
  }
  convolution.weights = std::make_shared<const std::vector<float>>(std::move(weights));
}

/// Whether the mean of a constant is that constant: no padding is counted in.
bool keeps_constants(const MeanPool& pool, const Shape& input, const Shape& output) {
  for (size_t i = 0; i < output.plane(); ++i) {
    const int64_t taps = existing_taps(pool.rows, i / output.width, input.height).count() *
                         existing_taps(pool.columns, i % output.width, input.width).count();
    if (taps != pool.divisors[i % pool.divisors.size()]) return false;
  }
  return true;
}

class Folder {
 public:
  explicit Folder(Graph graph)
      : old_(std::move(graph)), readers_(count_readers(old_)), new_{.input = old_.input} {
    debts_.emplace_back();
  }

  Graph run() {
    for (Node& node : old_.nodes) {
      debts_.push_back(node.as<Affine>() ? add_affine(node) : add_other(node));
      node.operation = Product{};  // frees the weights
    }
    new_.scores = settle(old_.scores);
    return prune(std::move(new_));
  }

 private:
  /// A tensor of the old graph is `owed`, applied to `tensor` of the new one.
  struct Debt {
    TensorId tensor = 0;
    Affine owed = {};
    std::string name = {};
    /// Nothing else stands for `tensor`.
    bool exclusive = true;
    std::optional<TensorId> settled = {};
  };

  Debt add_affine(const Node& node) {
    const Debt& input = debts_[node.inputs[0]];
    const bool exclusive = input.exclusive && readers_[node.inputs[0]] == 1;
    if (exclusive && new_.made_by<Convolution>(input.tensor)) {
      fold_after(std::get<Convolution>(new_.nodes[input.tensor - 1].operation), *node.as<Affine>(),
                 node.shape.channels);
      return {input.tensor};
    }
    return {input.tensor, compose(input.owed, *node.as<Affine>(), node.shape.channels), node.name,
            exclusive};
  }

  Debt add_other(const Node& old) {
    Node node = old;
    std::optional<Affine> owed;
    if (auto* convolution = std::get_if<Convolution>(&node.operation)) {
      const TensorId input = node.inputs[0];
      fold_before(*convolution, debts_[input].owed, old_.shape(input), node.shape);
      owed = Affine{};
    } else {
      owed = carry_through(old);
    }
    std::string name;
    for (TensorId& input : node.inputs) {
      if (name.empty()) name = debts_[input].name;
      input = owed ? debts_[input].tensor : settle(input);
    }
    if (!owed || is_identity(*owed)) return {new_.add(std::move(node))};
    return {new_.add(std::move(node)), std::move(*owed), name};
  }

  /// What the node's output owes if its inputs' debts are left unpaid, provided that they can be.
  std::optional<Affine> carry_through(const Node& node) const {
    std::vector<const Affine*> maps;
    maps.reserve(node.inputs.size());
    for (const TensorId input : node.inputs) maps.push_back(&debts_[input].owed);
    Affine result = identity_like(maps, node.shape.channels);
    if (is_identity(result)) return result;
    const bool gains = !result.gain.empty();
    const bool shifts = !result.shift.empty();

    if (node.as<MaxPool>() && !gains) return *maps[0];
    if (const auto* pool = node.as<MeanPool>()) {
      if (!shifts || keeps_constants(*pool, old_.shape(node.inputs[0]), node.shape))
        return *maps[0];
    }
    if (node.as<Product>() && !shifts) return compose(*maps[0], *maps[1], node.shape.channels);
    if (const auto* sum = node.as<Sum>(); sum && !gains) {
      for (size_t i = 0; i < maps.size(); ++i) {
        for (size_t c = 0; c < result.shift.size(); ++c) {
          result.shift[c] += static_cast<float>(sum->signs[i]) * shift_of(*maps[i], c);
        }
      }
      return result;
    }
    if (!node.as<Rearrange>()) return std::nullopt;
    const ChannelLinks channels = link_channels(old_, node);
    if (channels.mixes || (channels.pads && shifts)) return std::nullopt;
    for (const auto& [target, input, source] : channels.links) {
      if (gains) result.gain[target] = gain_of(*maps[input], source);
      if (shifts) result.shift[target] = shift_of(*maps[input], source);
    }
    return result;
  }

  /// The new tensor that equals the old one.
  TensorId settle(TensorId tensor) {
    Debt& debt = debts_[tensor];
    if (is_identity(debt.owed)) return debt.tensor;
    if (!debt.settled) {
      debt.settled = new_.add({debt.owed, {debt.tensor}, old_.shape(tensor), debt.name});
    }
    return *debt.settled;
  }

  Graph old_;
  std::vector<uint32_t> readers_;
  Graph new_;
  std::vector<Debt> debts_;
};

}  // namespace

Graph fold_affine_maps(Graph graph) {
  return Folder(std::move(graph)).run();
}

}  // namespace falcon::compiler
