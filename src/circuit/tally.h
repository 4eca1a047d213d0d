#pragma once

#include <cstdint>

#include "ot/supply.h"

namespace falcon::circuit {

/// What a circuit asked of its engine.
struct Tally {
  // These grow with the number of lanes.
  uint64_t gates = 0;
  uint64_t client_input_bits = 0;
  uint64_t opened_bits = 0;
  uint64_t crossed_bits = 0;  ///< of both parties' messages
  ot::Demand crossed;

  // These count calls.
  uint64_t gate_layers = 0;
  uint64_t client_inputs = 0;
  uint64_t openings = 0;
  uint64_t crossings = 0;

  /// The tally for numerator / denominator times the lanes.
  Tally widened(uint64_t numerator, uint64_t denominator) const;
};

/// What a tally costs with one of the engines, beyond making the correlations.
struct Price {
  ot::Demand demand;
  uint64_t bytes = 0;
  uint64_t rounds = 0;   ///< as the client's channel counts them
  uint64_t flights = 0;  ///< one-way trips that follow each other
};

}  // namespace falcon::circuit
