#include "protocol/arithmetic.h"

#include "circuit/carry.h"
#include "circuit/conversion.h"
#include "plan/numbers.h"

namespace falcon::protocol {
namespace {

using circuit::Circuit;
using circuit::Positions;
using circuit::Wires;

/// Shares mod 2^16, which is enough for an activation and halves the traffic of selecting it.
using ShortShares = std::vector<uint16_t>;
constexpr size_t kShortBits = 16;
static_assert(plan::kRescaleShift == 32 - kShortBits);

/// XOR shares of a bit that is set where this one is clear.
BitVector negated(const Circuit& circuit, const BitVector& bits) {
  return BitVector(bits.size(), circuit.is_server()) ^ bits;
}

/// XOR shares of bit 15 of each value.
BitVector short_sign(Circuit& circuit, const ShortShares& values) {
  const circuit::Addends addends = circuit::input_both<uint16_t>(circuit, values, kShortBits);
  const auto& [a, b] = addends;
  return circuit.engine().share(circuit::carries(circuit, addends, Positions().set(15))[15] ^
                                a[15] ^ b[15]);
}

struct Inspection {
  BitVector negative;
  BitVector carry;  ///< into bit 16, if it was asked for
};

/// Adds the shares of accumulators for their carries alone, and flags those out of range.
Inspection inspect(Circuit& circuit, SharesView accumulators, bool with_carry) {
  const circuit::Addends addends = circuit::input_both(circuit, accumulators, 32);
  const auto& [a, b] = addends;
  const auto carry = circuit::carries(
      circuit, addends, Positions().set(31).set(30).set(plan::kRescaleShift, with_carry));
  const Wires sign = carry[31] ^ a[31] ^ b[31];
  circuit.flag(sign ^ carry[30] ^ a[30] ^ b[30]);
  return {circuit.engine().share(sign), circuit.engine().share(carry[plan::kRescaleShift])};
}

/// From shares mod 2^16 of activations to shares mod 2^32. Once an offset has made the value's top
/// bit zero, the shares wrap around exactly if either of them has its top bit set.
Shares widen(Circuit& circuit, ShortShares values) {
  const uint32_t offset = circuit.is_server() ? plan::kActivationLimit : 0;
  ShortShares top(values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] += offset;
    top[i] = values[i] >> (kShortBits - 1);
  }
  const ShortShares both = circuit::multiply_private<uint16_t>(circuit, top, 1);
  Shares result(values.size());
  for (size_t i = 0; i < result.size(); ++i) {
    result[i] = values[i] - offset - ((uint32_t{top[i]} - both[i]) << kShortBits);
  }
  return result;
}

/// min(x, cap) = cap + [x < cap] · (x - cap).
ShortShares cap(Circuit& circuit, ShortShares values, SharesView caps) {
  for (size_t i = 0; i < values.size(); ++i) values[i] -= caps[i];
  values = circuit::select<uint16_t>(circuit, short_sign(circuit, values), values);
  for (size_t i = 0; i < values.size(); ++i) values[i] += caps[i];
  return values;
}

}  // namespace

// The high halves of the shares add up to the shifted value, but for the carry from the low halves.
Shares rescale(Circuit& circuit, SharesView accumulators, plan::Rescale::Clamp clamp,
               SharesView caps) {
  using Clamp = plan::Rescale::Clamp;
  const auto [negative, carry] = inspect(circuit, accumulators, true);
  ShortShares values = circuit::to_shares<uint16_t>(circuit, carry);
  for (size_t i = 0; i < values.size(); ++i) values[i] += accumulators[i] >> plan::kRescaleShift;
  if (clamp != Clamp::none)
    values = circuit::select<uint16_t>(circuit, negated(circuit, negative), values);
  if (clamp == Clamp::capped_relu) values = cap(circuit, std::move(values), caps);
  return widen(circuit, std::move(values));
}

// max(x, y) = x - [x < y] · (x - y).
Shares maximum(Circuit& circuit, SharesView first, SharesView second, bool narrow) {
  Shares difference(first.size());
  for (size_t i = 0; i < first.size(); ++i) difference[i] = first[i] - second[i];
  const BitVector less = narrow ? short_sign(circuit, {difference.begin(), difference.end()})
                                : inspect(circuit, difference, false).negative;
  Shares result = circuit::select<uint32_t>(circuit, less, difference);
  for (size_t i = 0; i < first.size(); ++i) result[i] = first[i] - result[i];
  return result;
}

// x·y = Σ (bit j of y) · (x << j), where the top bit counts negatively.
Shares multiply(Circuit& circuit, SharesView values, SharesView activations) {
  const size_t lanes = values.size();
  BitVector bits;
  for (const Wires& bit : circuit::to_number(circuit, activations, kShortBits))
    bits.append(circuit.engine().share(bit));
  Shares terms(kShortBits * lanes);
  for (size_t j = 0; j < kShortBits; ++j) {
    const uint32_t weight = j + 1 < kShortBits ? 1U << j : -(1U << j);
    for (size_t i = 0; i < lanes; ++i) terms[j * lanes + i] = values[i] * weight;
  }
  terms = circuit::select<uint32_t>(circuit, bits, terms);
  Shares product(lanes);
  for (size_t j = 0; j < kShortBits; ++j) {
    for (size_t i = 0; i < lanes; ++i) product[i] += terms[j * lanes + i];
  }
  return product;
}

// Compares with every knot at once. Each knot that x has reached adds its change of slope and of
// intercept to those of the first piece.
Shares piecewise(Circuit& circuit, SharesView activations, size_t knots,
                 std::span<const model::PiecewiseFunction* const> functions) {
  const size_t lanes = activations.size();
  const size_t pairs = lanes * knots;
  ShortShares distances(pairs);
  for (size_t pair = 0; pair < pairs; ++pair) distances[pair] = activations[pair / knots];
  Shares changes(2 * pairs);
  Shares slopes(lanes);
  Shares intercepts(lanes);
  for (size_t i = 0; i < functions.size(); ++i) {
    const model::PiecewiseFunction& function = *functions[i];
    slopes[i] = function.slopes[0];
    intercepts[i] = function.intercepts[0];
    for (size_t k = 0; k < knots; ++k) {
      distances[i * knots + k] -= function.knots[k];
      changes[i * knots + k] = static_cast<uint32_t>(function.slopes[k + 1]) - function.slopes[k];
      changes[pairs + i * knots + k] =
          static_cast<uint32_t>(function.intercepts[k + 1]) - function.intercepts[k];
    }
  }

  BitVector reached = negated(circuit, short_sign(circuit, distances));
  reached.append(BitVector(reached));
  changes = circuit::select_private(circuit, reached, changes);
  for (size_t pair = 0; pair < pairs; ++pair) {
    slopes[pair / knots] += changes[pair];
    intercepts[pair / knots] += changes[pairs + pair];
  }
  Shares result = multiply(circuit, slopes, activations);
  for (size_t i = 0; i < lanes; ++i) result[i] += intercepts[i];
  return result;
}

}  // namespace falcon::protocol
