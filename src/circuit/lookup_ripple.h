#pragma once

#include <span>

#include "base/bit_vector.h"
#include "ot/supply.h"

namespace falcon::circuit {

/// A ripple carry on XOR shares that moves two bits at a time: three OTs and one exchange, where
/// gates take four and two.
///
/// In a step, one party's two bits and its share of the carry select one of eight entries, by a
/// 1-out-of-8 OT. The other party has filled them with the next carry for each case, XOR a random
/// bit that becomes its own share. The roles swap with each step, and that random bit is the choice
/// of the party's next OT, so only the table has to be sent.
///
/// `mine` holds an odd number of planes: this party's share of the carry in, or else its lowest
/// bit, and then the pairs of bits. The result is its share of the carry out.
BitVector ripple_by_lookups(ot::Supply& supply, std::span<const BitVector* const> mine,
                            bool first_is_carry);

}  // namespace falcon::circuit
