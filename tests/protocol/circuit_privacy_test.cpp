// What the circuits open, and the shares that they leave. Inputs are zeros, as in privacy_test.cpp.

#include "circuit/clear_engine.h"
#include "circuit/conversion.h"
#include "circuit/gmw_engine.h"
#include "plan/numbers.h"
#include "protocol/arithmetic.h"
#include "protocol/harness.h"
#include "protocol/head.h"

namespace falcon::protocol {
namespace {

using circuit::Crossed;
using circuit::Number;
using circuit::Wires;

/// The clear engine, keeping what a client would be shown.
class WatchedEngine final : public circuit::Engine {
 public:
  Party party() const override { return Party::server; }
  Number input(Party owner, std::span<const BitVector> planes) override {
    return clear_.input(owner, planes);
  }
  Wires conjoin(const Wires& left, const Wires& right) override {
    return clear_.conjoin(left, right);
  }
  BitVector share(const Wires& wires) override { return clear_.share(wires); }
  BitVector open(const Wires& wires) override { return opened.emplace_back(clear_.open(wires)); }
  Crossed<uint16_t> cross(const BitVector& bits, std::span<const uint16_t> words) override {
    return clear_.cross(bits, words);
  }
  Crossed<uint32_t> cross(const BitVector& bits, std::span<const uint32_t> words) override {
    return clear_.cross(bits, words);
  }
  Crossed<Uint128> cross(const BitVector& bits, std::span<const Uint128> words) override {
    return clear_.cross(bits, words);
  }

  std::vector<BitVector> opened;

 private:
  circuit::ClearEngine clear_;
};

std::vector<BitVector> opened_by_head(plan::Reveal reveal, const Shares& scores) {
  WatchedEngine engine;
  circuit::Circuit circuit(engine, 0);
  crypto::Random random;
  evaluate_head(circuit, random, {.fraction_bits = 20}, {reveal, 4}, scores);
  return engine.opened;
}

TEST(Openings, OutOfRangeOpensNothingButZeros) {
  for (const plan::Reveal reveal : {plan::Reveal::label, plan::Reveal::top, plan::Reveal::scores}) {
    const BitVector result =
        opened_by_head(reveal, {5, 77777, plan::kAccumulatorLimit + 1234}).back();
    EXPECT_EQ(result, BitVector(result.size()));
  }
}

TEST(Openings, TheLabelAloneOpensItsIndexAndTheRangeBit) {
  const auto opened = opened_by_head(plan::Reveal::label, {5, 7, 6});
  ASSERT_EQ(opened.size(), 1);
  EXPECT_EQ(opened[0], BitVector(3, Bytes{0b101}));
}

TEST(Openings, TheClientsSharesOfTheGapsAreUniformAndFresh) {
  const Shares equal(4096);
  const BitVector first = opened_by_head(plan::Reveal::top, equal)[0];
  EXPECT_TRUE(looks_uniform(first.bytes()));
  EXPECT_TRUE(looks_uniform((first ^ opened_by_head(plan::Reveal::top, equal)[0]).bytes()));
}

TEST(CircuitShares, AreUniformForEachPartyAndLookupTablesHideAllButOneEntry) {
  const Shares zeros(1 << 16);
  support::run_two_parties([&](net::Channel& channel, Party party) {
    RecordingChannel recorder(channel);
    ot::Supply supply(ot::Peer(recorder, party), 0);
    circuit::GmwEngine engine(supply);
    circuit::Circuit circuit(engine, 0);
    const auto [server, client] = circuit::input_both<uint32_t>(circuit, zeros, 7);
    EXPECT_TRUE(looks_uniform(engine.share(engine.ripple(server, client, {})).bytes()));

    // The last message is a table of eight words for each 64 lanes. No sum of entries may be
    // biased.
    const Bytes tables = recorder.messages.back().content;
    for (unsigned subset = 1; subset < 256; ++subset) {
      Bytes sums(tables.size() / 8);
      for (size_t i = 0; i < tables.size(); ++i) {
        if ((subset >> (i / 8 % 8) & 1) != 0) sums[i / 64 * 8 + i % 8] ^= tables[i];
      }
      EXPECT_TRUE(looks_uniform(sums)) << "entries " << subset;
    }

    EXPECT_TRUE(looks_uniform(bytes_of(rescale(circuit, zeros, plan::Rescale::Clamp::relu, {}))));
    EXPECT_TRUE(looks_uniform(bytes_of(maximum(circuit, zeros, zeros, false))));
    return true;
  });
}

}  // namespace
}  // namespace falcon::protocol
