#include "circuit/clear_engine.h"

namespace falcon::circuit {

Number ClearEngine::input(Party owner, std::span<const BitVector> planes) {
  if (owner == Party::client)
    tally_.push_back({Call::Kind::client_input, planes[0].size(), planes.size()});
  Number wires;
  for (const BitVector& plane : planes)
    wires.emplace_back(owner == Party::server ? plane : BitVector(plane.size()), 1);
  return wires;
}

Wires ClearEngine::conjoin(const Wires& left, const Wires& right) {
  tally_.push_back({Call::Kind::conjoin, left.lanes()});
  return {left.data() & right.data(), 1};
}

Wires ClearEngine::ripple(std::span<const Wires> server, std::span<const Wires> client,
                          std::optional<Wires> carry) {
  tally_.push_back({Call::Kind::ripple, server[0].lanes(), server.size()});
  return ClearEngine().Engine::ripple(server, client,
                                      std::move(carry));  // whose gates do not count
}

BitVector ClearEngine::open(const Wires& wires) {
  tally_.push_back({Call::Kind::open, wires.lanes()});
  return wires.data();
}

}  // namespace falcon::circuit
