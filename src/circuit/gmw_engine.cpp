#include "circuit/gmw_engine.h"

#include "base/fail.h"
#include "circuit/lookup_ripple.h"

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

Wires GmwEngine::ripple(std::span<const Wires> server, std::span<const Wires> client,
                        std::optional<Wires> carry) {
  require(server.size() >= 2 && (server.size() % 2 == 0) == carry.has_value(),
          "the bits make whole lookups");
  std::vector<const BitVector*> mine;
  if (carry) mine.push_back(&carry->data());
  for (const Wires& bit : party() == Party::server ? server : client) mine.push_back(&bit.data());
  return {ripple_by_lookups(supply(), mine, carry.has_value()), 1};
}

Price GmwEngine::price(const Call& call) {
  Price price;
  if (call.kind == Call::Kind::conjoin) {
    price.demand.triples = divide_up(call.lanes, 64);
    price.bytes = 2 * message_bytes(2 * round_up(call.lanes, 64));
    price.flights = price.rounds = 1;
  } else if (call.kind == Call::Kind::ripple) {
    const uint64_t steps = call.width / 2;
    const uint64_t half = round_up(call.lanes, 128) / 2;
    price.demand.nibbles = 3 * steps * half / 64;
    price.bytes = 2 * (message_bytes((2 * steps + 1) * half) + steps * message_bytes(8 * half));
    price.flights = price.rounds = 1 + steps;
  } else if (call.kind != Call::Kind::client_input) {
    price = common_price(call);
  }
  return price;
}

}  // namespace falcon::circuit
