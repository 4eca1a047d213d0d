#include "circuit/circuit.h"

namespace falcon::circuit {

Wires Circuit::constant(const BitVector& bits) const {
  return std::move(engine_->input(Party::server, {&bits, 1})[0]);
}

std::vector<Wires> Circuit::conjoin(Gates gates) {
  const size_t asked = gates.left_.lanes();
  const size_t pairs = fine_.lanes() / 2;
  if (pairs > 0) {
    gates.left_.append(fine_.slice(0, pairs));
    gates.right_.append(fine_.slice(pairs, pairs));
  }
  Wires all = engine_->conjoin(gates.left_, gates.right_);
  if (pairs > 0) {
    fine_ = fine_.slice(2 * pairs, fine_.lanes() % 2);
    fine_.append(all.slice(asked, pairs));
  }

  std::vector<Wires> outputs;
  size_t first = 0;
  for (const size_t lanes : gates.lanes_) {
    outputs.push_back(all.slice(first, lanes));
    first += lanes;
  }
  return outputs;
}

Wires Circuit::conjoin(const Wires& left, const Wires& right) {
  if (fine_.lanes() < 2) return engine_->conjoin(left, right);
  Gates gates;
  gates.add(left, right);
  return std::move(conjoin(std::move(gates))[0]);
}

Wires Circuit::all_fine() {
  if (fine_.lanes() == 0) return constant(BitVector(1, true));
  while (fine_.lanes() > 1) conjoin(Gates());
  return fine_;
}

}  // namespace falcon::circuit
