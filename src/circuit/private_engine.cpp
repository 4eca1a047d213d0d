#include "circuit/private_engine.h"

#include <algorithm>

namespace falcon::circuit {

BitVector PrivateEngine::receive_bits(size_t count) const {
  BitVector bits(count);
  channel().receive(bits.bytes());
  bits.clear_tail();
  return bits;
}

BitVector PrivateEngine::open(const Wires& wires) {
  if (party() == Party::client) return share(wires) ^ receive_bits(wires.lanes());
  channel().send(share(wires).bytes());
  return BitVector(wires.lanes());
}

// A random OT is already a shared product: of the receiver's choice r and the sender's u = k1 - k0.
// To multiply a bit b by a word w instead, the receiver sends d = b ⊕ r and the sender m = w - u.
// Neither message waits for the other. Then b·w = b·m + b·u, and b·u is k_r - k0 if d = 0, and
// k1 - k_r if d = 1.
template <typename Word>
Crossed<Word> PrivateEngine::cross_words(const BitVector& bits, std::span<const Word> words) {
  const auto transfers = supply_->take<ot::Transfer<Word>>(std::max(bits.size(), words.size()));
  BitVector flips = bits;
  for (size_t i = 0; i < bits.size(); ++i)
    flips.words()[i / 64] ^= uint64_t{transfers[i].choice} << i % 64;
  std::vector<Word> sending(words.size());
  for (size_t i = 0; i < words.size(); ++i)
    sending[i] = words[i] - transfers[i].offered[1] + transfers[i].offered[0];
  channel().send(flips.bytes());
  channel().send(bytes_of(sending));

  const BitVector their_flips = receive_bits(words.size());
  std::vector<Word> receiving(bits.size());
  channel().receive(writable_bytes_of(receiving));
  for (size_t i = 0; i < bits.size(); ++i) {
    const Word negate = -Word{flips[i]};
    receiving[i] = (receiving[i] & -Word{bits[i]}) + (transfers[i].chosen ^ negate) - negate;
  }
  for (size_t i = 0; i < words.size(); ++i) {
    const Word flipped = -Word{their_flips[i]};
    sending[i] = (transfers[i].offered[1] & flipped) - (transfers[i].offered[0] & ~flipped);
  }
  return {std::move(receiving), std::move(sending)};
}

Crossed<uint16_t> PrivateEngine::cross(const BitVector& bits, std::span<const uint16_t> words) {
  return cross_words(bits, words);
}

Crossed<uint32_t> PrivateEngine::cross(const BitVector& bits, std::span<const uint32_t> words) {
  return cross_words(bits, words);
}

Crossed<Uint128> PrivateEngine::cross(const BitVector& bits, std::span<const Uint128> words) {
  return cross_words(bits, words);
}

Price PrivateEngine::common_price(const Call& call) {
  Price price;
  price.flights = 1;
  price.bytes = message_bytes(call.lanes);
  if (call.kind == Call::Kind::open) return price;
  ot::Demand& demand = price.demand;
  (call.width == 16   ? demand.transfers16
   : call.width == 32 ? demand.transfers32
                      : demand.transfers128) = std::max(call.lanes, call.words);
  price.bytes += message_bytes(call.words) + message_bytes(call.lanes * call.width) +
                 message_bytes(call.words * call.width);
  price.rounds = 1;
  return price;
}

}  // namespace falcon::circuit
