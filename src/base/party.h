#pragma once

#include <cstdint>

namespace falcon {

enum class Party : uint8_t { server, client };

constexpr Party peer_of(Party party) {
  return party == Party::server ? Party::client : Party::server;
}

}  // namespace falcon
