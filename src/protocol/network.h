#pragma once

#include <functional>

#include "circuit/circuit.h"
#include "model/model.h"
#include "protocol/settings.h"
#include "protocol/shares.h"

namespace falcon::protocol {

/// Agreed. The most values that one circuit takes at a time. This bounds its memory: a wire takes
/// a bit with gmw, and 16 bytes with yao.
size_t lanes_per_circuit(EngineKind engine, const plan::Operation& operation);

/// What differs between the two parties as they walk the plan.
struct Role {
  /// The server's; the client has none.
  std::span<const model::Parameters> parameters;
  /// This party's half of the linear step with that index, without its offsets.
  std::function<Shares(size_t, SharesView)> linear;
  /// Is told the index of each step that is done.
  std::function<void(size_t)> after_step;
};

/// From shares of tensor 0 to shares of the head's tensor. Tensors are freed after their last use.
Shares evaluate_network(circuit::Circuit& circuit, EngineKind engine, const plan::Plan& plan,
                        const Role& role, Shares input);

}  // namespace falcon::protocol
