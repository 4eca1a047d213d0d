#include "ot/peer.h"

#include "crypto/random.h"

namespace falcon::ot {

Peer::Peer(net::Channel& channel, Party party) : channel_(&channel), party_(party), id_() {
  const std::vector mine{crypto::system_random_block()};
  id_[static_cast<size_t>(party)] = mine[0];
  id_[static_cast<size_t>(peer_of(party))] = exchange(mine)[0];
}

}  // namespace falcon::ot
