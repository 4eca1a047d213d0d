#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace falcon::compiler {

/// A function of one value. Its kind is part of the architecture; its numbers stay private.
struct Activation {
  enum class Kind : uint8_t {
    identity,
    // Made of straight pieces.
    relu,
    capped_relu,   ///< from 0 to beta
    clip,          ///< from alpha to beta
    leaky_relu,    ///< with `slopes` below zero
    hard_sigmoid,  ///< alpha · x + beta, from 0 to 1
    // x · hard_sigmoid(x), and so exact too.
    hard_swish,
    // Smooth.
    sigmoid,
    tanh,
    erf,
    softplus,
    softsign,
    elu,  ///< beta · x above zero, and alpha · (e^(rate · x) - 1) below; also SELU and CELU
    silu,
    gelu,
    gelu_tanh,
    mish
  };
  Kind kind = Kind::identity;
  double alpha = 0;
  double beta = 0;
  double rate = 1;
  /// One, or one for each channel.
  std::vector<float> slopes = {};

  double operator()(double x, size_t channel = 0) const;
  /// Replaces each value of one channel by its image.
  void apply(std::span<float> values, size_t channel) const;

  /// Whether the kind alone shows that it commutes with a maximum.
  bool never_falls() const;
  /// Whether the kind alone shows that it stays within [-1, 1].
  bool is_gate() const;
  /// Whether a Rescale step computes it.
  bool is_clamp() const { return kind <= Kind::capped_relu; }
};

/// The factor by which HardSwish multiplies its input.
inline Activation hard_swish_gate() {
  return {.kind = Activation::Kind::hard_sigmoid, .alpha = 1.0 / 6, .beta = 0.5};
}

}  // namespace falcon::compiler
