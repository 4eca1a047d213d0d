#pragma once

#include <array>

#include "base/bit_vector.h"
#include "base/buffer.h"
#include "crypto/block.h"
#include "ot/peer.h"

namespace falcon::ot {

struct BaseOts {
  /// As the sender: two random keys for each transfer.
  SecretBuffer<std::array<crypto::Block, 2>> offered;
  /// As the receiver: the chosen one of the peer's two keys.
  SecretBuffer<crypto::Block> chosen;
};

/// Random OT from public-key operations, in both directions and one exchange: Masny and Rindal
/// (ePrint 2019/706) over ristretto255. Throws ProtocolError for an invalid group element.
BaseOts run_base_ots(const Peer& peer, const BitVector& choices);

/// What one party sends.
constexpr size_t base_ot_bytes(size_t count) {
  return 32 * (2 * count + 1);
}

}  // namespace falcon::ot
