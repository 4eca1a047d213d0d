#include "circuit/gmw_engine.h"

#include "base/fail.h"

namespace falcon::circuit {

// The owner's share is the bit itself. That is safe, since a share leaves only under a mask.
Number GmwEngine::input(Party owner, std::span<const BitVector> planes) {
  Number wires;
  for (const BitVector& plane : planes)
    wires.emplace_back(owner == party() ? plane : BitVector(plane.size()), 1);
  return wires;
}

// Beaver: with d = x ⊕ a and e = y ⊕ b opened, x & y = c ⊕ (d & b) ⊕ (e & a) ⊕ (d & e).
Wires GmwEngine::conjoin(const Wires& left, const Wires& right) {
  require(left.lanes() == right.lanes(), "operands have equally many lanes");
  const auto x = left.data().words();
  const auto y = right.data().words();
  const auto triples = supply().take<ot::Triples>(x.size());
  std::vector<uint64_t> mine(2 * x.size());
  for (size_t i = 0; i < x.size(); ++i) {
    mine[2 * i] = x[i] ^ triples[i].a;
    mine[2 * i + 1] = y[i] ^ triples[i].b;
  }
  const std::vector<uint64_t> theirs = supply().peer().exchange(mine);

  const uint64_t only_server = party() == Party::server ? ~uint64_t{0} : 0;
  BitVector result(left.lanes());
  const auto z = result.words();
  for (size_t i = 0; i < z.size(); ++i) {
    const uint64_t d = mine[2 * i] ^ theirs[2 * i];
    const uint64_t e = mine[2 * i + 1] ^ theirs[2 * i + 1];
    z[i] = triples[i].c ^ (d & triples[i].b) ^ (e & triples[i].a) ^ (d & e & only_server);
  }
  result.clear_tail();
  return {std::move(result), 1};
}

Price GmwEngine::price(const Tally& tally) {
  constexpr uint64_t kFrame = net::Channel::kFrameOverhead;
  Price price{.demand = tally.crossed};
  price.demand.triples = divide_up(tally.gates, 64) + tally.gate_layers;  // a layer's last word
  price.bytes = (4 * tally.gates + tally.crossed_bits + tally.opened_bits) / 8 +
                tally.gate_layers * 2 * (kFrame + 8) + tally.crossings * 4 * kFrame +
                tally.openings * kFrame;
  price.rounds = tally.gate_layers + tally.crossings;
  price.flights = price.rounds + tally.openings;
  return price;
}

}  // namespace falcon::circuit
