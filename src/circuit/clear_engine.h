#pragma once

#include "circuit/engine.h"
#include "circuit/tally.h"

namespace falcon::circuit {

/// Plain bits, for testing circuits and for counting what they cost. It plays a server whose
/// client holds nothing but zeros, so its "shares" are the values, and it sees what is opened.
class ClearEngine final : public Engine {
 public:
  Party party() const override { return Party::server; }
  Number input(Party owner, std::span<const BitVector> planes) override;
  Wires conjoin(const Wires& left, const Wires& right) override;
  Number ripple(const Number& server, const Number& client, Positions wanted) override;
  BitVector share(const Wires& wires) override { return wires.data(); }
  BitVector open(const Wires& wires) override;
  Crossed<uint16_t> cross(const BitVector& bits, std::span<const uint16_t> words) override {
    return cross_zeros(bits, words);
  }
  Crossed<uint32_t> cross(const BitVector& bits, std::span<const uint32_t> words) override {
    return cross_zeros(bits, words);
  }
  Crossed<Uint128> cross(const BitVector& bits, std::span<const Uint128> words) override {
    return cross_zeros(bits, words);
  }

  const Tally& tally() const { return tally_; }

 private:
  template <typename Word>
  Crossed<Word> cross_zeros(const BitVector& bits, std::span<const Word> words) {
    tally_.push_back({Call::Kind::cross, bits.size(), 8 * sizeof(Word), words.size()});
    return {std::vector<Word>(bits.size()), std::vector<Word>(words.size())};
  }

  Tally tally_;
};

}  // namespace falcon::circuit
