#include "circuit/clear_engine.h"

#include <algorithm>

namespace falcon::circuit {

Number ClearEngine::input(Party owner, std::span<const BitVector> planes) {
  Number wires;
  for (const BitVector& plane : planes) {
    wires.emplace_back(owner == Party::server ? plane : BitVector(plane.size()), 1);
    if (owner == Party::client) tally_.client_input_bits += plane.size();
  }
  if (owner == Party::client) ++tally_.client_inputs;
  return wires;
}

Wires ClearEngine::conjoin(const Wires& left, const Wires& right) {
  tally_.gates += left.lanes();
  ++tally_.gate_layers;
  return {left.data() & right.data(), 1};
}

BitVector ClearEngine::open(const Wires& wires) {
  tally_.opened_bits += wires.lanes();
  ++tally_.openings;
  return wires.data();
}

template <typename Word>
Crossed<Word> ClearEngine::count_crossing(size_t bits, size_t words, uint64_t& transfers) {
  transfers += std::max(bits, words);
  tally_.crossed_bits += (bits + words) * (1 + 8 * sizeof(Word));
  ++tally_.crossings;
  return {std::vector<Word>(bits), std::vector<Word>(words)};
}

Crossed<uint16_t> ClearEngine::cross(const BitVector& bits, std::span<const uint16_t> words) {
  return count_crossing<uint16_t>(bits.size(), words.size(), tally_.crossed.transfers16);
}

Crossed<uint32_t> ClearEngine::cross(const BitVector& bits, std::span<const uint32_t> words) {
  return count_crossing<uint32_t>(bits.size(), words.size(), tally_.crossed.transfers32);
}

Crossed<Uint128> ClearEngine::cross(const BitVector& bits, std::span<const Uint128> words) {
  return count_crossing<Uint128>(bits.size(), words.size(), tally_.crossed.transfers128);
}

}  // namespace falcon::circuit
