#pragma once

#include <span>
#include <vector>

#include "base/party.h"
#include "circuit/wires.h"

namespace falcon::circuit {

/// Additive shares of the two products that Engine::cross makes.
template <typename Word>
struct Crossed {
  std::vector<Word> of_my_bits;   ///< my bit i · the peer's word i
  std::vector<Word> of_my_words;  ///< the peer's bit i · my word i
};

/// A way to compute on secrets. Circuits are written once against this, and both parties run the
/// same code: they make the same calls, with the same sizes, in the same order.
class Engine {
 public:
  virtual ~Engine() = default;

  virtual Party party() const = 0;

  /// Wires for bits that only `owner` knows. The other party passes any bits of the same sizes.
  /// The server's cost nothing.
  virtual Number input(Party owner, std::span<const BitVector> planes) = 0;

  /// AND, lane by lane.
  virtual Wires conjoin(const Wires& left, const Wires& right) = 0;

  /// The carries of adding the server's input and the client's, as carry.h describes them. This is
  /// most of a prediction's gates, so an engine may have a shortcut for it.
  virtual Number ripple(const Number& server, const Number& client, Positions wanted);

  /// This party's XOR share of each lane. Costs nothing.
  virtual BitVector share(const Wires& wires) = 0;

  /// Shows the bits to the client. The server gets zeros.
  virtual BitVector open(const Wires& wires) = 0;

  /// The bridge from bits to arithmetic: multiplies each party's private bits by the other's
  /// private words, in one exchange. I pass as many bits as the peer passes words, and vice versa.
  virtual Crossed<uint16_t> cross(const BitVector& bits, std::span<const uint16_t> words) = 0;
  virtual Crossed<uint32_t> cross(const BitVector& bits, std::span<const uint32_t> words) = 0;
  virtual Crossed<Uint128> cross(const BitVector& bits, std::span<const Uint128> words) = 0;
};

/// One AND a bit: the majority of a, b and the carry c is ((a ⊕ c) & (b ⊕ c)) ⊕ c.
inline Number ripple_by_gates(Engine& engine, const Number& a, const Number& b, Positions wanted) {
  Number carries(a.size() + 1);
  Wires carry;
  for (size_t i = 0; (wanted >> (i + 1)).any(); ++i) {
    carry =
        i == 0 ? engine.conjoin(a[i], b[i]) : engine.conjoin(a[i] ^ carry, b[i] ^ carry) ^ carry;
    if (wanted[i + 1]) carries[i + 1] = carry;
  }
  return carries;
}

inline Number Engine::ripple(const Number& server, const Number& client, Positions wanted) {
  return ripple_by_gates(*this, server, client, wanted);
}

}  // namespace falcon::circuit
