#pragma once

#include <memory>
#include <utility>

#include "net/channel.h"
#include "net/descriptor.h"

namespace falcon::net {

/// Two non-blocking sockets that are connected to each other, without the network.
std::pair<Descriptor, Descriptor> socket_pair();

/// The two ends of a connection within this process, for two threads. Destroying one end makes
/// the other's waits throw ConnectionError.
std::pair<std::unique_ptr<Channel>, std::unique_ptr<Channel>> connected_pair();

}  // namespace falcon::net
