#pragma once

#include "circuit/engine.h"
#include "circuit/tally.h"
#include "ot/supply.h"

namespace falcon::circuit {

/// What the two real engines have in common: everything that works on XOR shares.
class PrivateEngine : public Engine {
 public:
  explicit PrivateEngine(ot::Supply& supply) : supply_(&supply) {}

  Party party() const final { return supply_->peer().party(); }
  BitVector open(const Wires& wires) final;
  Crossed<uint16_t> cross(const BitVector& bits, std::span<const uint16_t> words) final;
  Crossed<uint32_t> cross(const BitVector& bits, std::span<const uint32_t> words) final;
  Crossed<Uint128> cross(const BitVector& bits, std::span<const Uint128> words) final;

 protected:
  ot::Supply& supply() const { return *supply_; }
  net::Channel& channel() const { return supply_->peer().channel(); }
  BitVector receive_bits(size_t count) const;

  /// The bytes of a message of that many bits.
  static uint64_t message_bytes(uint64_t bits) {
    return net::Channel::kFrameOverhead + divide_up(bits, 8);
  }
  /// Of an opening or a crossing.
  static Price common_price(const Call& call);

 private:
  template <typename Word>
  Crossed<Word> cross_words(const BitVector& bits, std::span<const Word> words);

  ot::Supply* supply_;
};

}  // namespace falcon::circuit
