#pragma once

#include <optional>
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

  /// The carry out of adding bits of the server's input and of the client's: an odd number of at
  /// least three, or with a carry in an even number. This is most of a prediction's gates, so an
  /// engine may have a shortcut for it. The default takes one AND a bit.
  virtual Wires ripple(std::span<const Wires> server, std::span<const Wires> client,
                       std::optional<Wires> carry);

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

/// The majority of a, b and the carry c, which is ((a ⊕ c) & (b ⊕ c)) ⊕ c, on anything that has
/// gates.
template <typename Conjoiner>
Wires next_carry(Conjoiner& gates, const Wires& a, const Wires& b,
                 const std::optional<Wires>& carry) {
  return carry ? gates.conjoin(a ^ *carry, b ^ *carry) ^ *carry : gates.conjoin(a, b);
}

inline Wires Engine::ripple(std::span<const Wires> server, std::span<const Wires> client,
                            std::optional<Wires> carry) {
  for (size_t i = 0; i < server.size(); ++i) carry = next_carry(*this, server[i], client[i], carry);
  return std::move(*carry);
}

}  // namespace falcon::circuit
