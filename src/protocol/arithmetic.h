#pragma once

#include "circuit/circuit.h"
#include "model/model.h"
#include "protocol/shares.h"

// The non-linear operations, value by value, from shares to shares. They are exact: every carry
// is computed. plan/step.h says what each one means.

namespace falcon::protocol {

/// `caps` has a value for each lane if the clamp needs it; the client passes zeros.
Shares rescale(circuit::Circuit& circuit, SharesView accumulators, plan::Rescale::Clamp clamp,
               SharesView caps);

Shares maximum(circuit::Circuit& circuit, SharesView first, SharesView second, bool narrow);

/// Reads `activations` as signed 16-bit numbers.
Shares multiply(circuit::Circuit& circuit, SharesView values, SharesView activations);

/// The server passes each lane's function, and the client none.
Shares piecewise(circuit::Circuit& circuit, SharesView activations, size_t knots,
                 std::span<const model::PiecewiseFunction* const> functions);

}  // namespace falcon::protocol
