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

}  // namespace falcon::circuit
