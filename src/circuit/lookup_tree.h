#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "circuit/engine.h"
#include "ot/supply.h"

// The carries of an addition on XOR shares in four or five exchanges, where lookup_ripple.h takes
// up to twelve. It costs nearly twice the OTs.
//
// Let a be the addend of one party, and e = a ⊕ c at each bit, for the carry c into it. A bit then
// maps e to G ⊕ P·e, where P is the XOR of the two addends' bits, and G that of a's bit and the
// next. Such maps compose to one of the same form, so a tree can join them, three or four a level.
//
// Each join is a polynomial in the shares of one party, which are its choices of OTs. The other
// knows the coefficients, sends them under pads as in the ripple, and keeps the constant as its
// share. The roles swap with each level.

namespace falcon::circuit {

/// The joins for one set of wanted carries. A *signal* is a shared bit of each lane: first the P of
/// each bit, then their G, then e at bit 0, and then the joins' results.
struct LookupTree {
  using Signal = uint16_t;
  static constexpr size_t kMaxMonomials = 22;

  /// A step of Horner's scheme. In a variable, the chooser's share is its choice of an OT.
  /// Otherwise that share is zero, or, in the last step, can be added afterwards.
  struct Step {
    bool multiplies;
    Signal signal;
    int8_t variable = -1;
  };
  /// A coefficient that is sent: its place, the key that pads it, and the place of its monomial
  /// without that key's variable.
  struct Pad {
    uint8_t monomial;
    uint8_t variable;
    uint8_t key_bit;
    uint8_t rest;
  };
  /// Three that a bit of the pair's keys pads: x·rest, y·rest and x·y·rest. First comes `rest`.
  struct PairPad {
    std::array<uint8_t, 4> monomials;
    uint8_t key_bit;
  };
  struct Polynomial {
    std::vector<Step> steps;
    std::vector<Pad> pads;
    std::vector<PairPad> pair_pads;
    std::vector<uint8_t> sent;  ///< the places of all that they pad
    size_t monomials = 0;
    Signal result = 0;
  };
  /// One for G, and unless the join starts at bit 0 one for P, on the same OTs.
  struct Join {
    std::vector<Signal> variables;
    size_t paired = 0;  ///< 2 if the first two share an OT. Each other has a binary one.
    std::vector<Polynomial> polynomials;
  };
  struct Carry {
    size_t position;
    Signal signal;  ///< e there
  };
  struct Level {
    std::vector<Join> joins;
    std::vector<Carry> carries;  ///< that are known afterwards; only the highest in the last
    size_t variables = 0;
    size_t pairs = 0;
    size_t coefficients = 0;

    /// For that many words of lanes.
    ot::Demand demand(size_t words) const {
      return {.nibbles = (variables - 2 * pairs) * words, .pairs = pairs * words};
    }
  };

  explicit LookupTree(Positions wanted);

  size_t width;
  size_t signals;
  std::vector<Level> levels;
};

/// As ripple_by_lookups().
Number carries_by_tree(ot::Supply& supply, std::span<const Wires> mine, Positions wanted,
                       const Rider& rider = {});

}  // namespace falcon::circuit
