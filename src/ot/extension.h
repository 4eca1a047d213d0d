#pragma once

#include "ot/correlations.h"
#include "ot/peer.h"

namespace falcon::ot {

/// Makes correlations from nothing: 128 base OTs in each direction, extended by SoftSpokenOT (Roy,
/// ePrint 2022/192, the semi-honest protocol) over GF(2^4). That costs 31 bits a correlation, a
/// quarter of IKNP's traffic. `count` is a multiple of 128.
Correlations extend(const Peer& peer, const crypto::Block& delta, size_t count);

/// What one party sends, in two messages.
size_t extension_bytes(size_t count);

}  // namespace falcon::ot
