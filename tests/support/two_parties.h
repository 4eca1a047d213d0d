#pragma once

#include <future>
#include <utility>

#include "base/party.h"
#include "net/local.h"

namespace falcon::support {

/// Runs body(channel, party) for both parties at once, and returns the server's result and the
/// client's. A party that throws hangs up, so that the other does not wait.
template <typename Body>
auto run_two_parties(const Body& body) {
  auto ends = net::connected_pair();
  const auto play = [&](std::unique_ptr<net::Channel> channel, Party party) {
    auto result = body(*channel, party);
    channel->flush();
    return result;
  };
  auto server = std::async(std::launch::async, play, std::move(ends.first), Party::server);
  auto client = play(std::move(ends.second), Party::client);
  return std::pair(server.get(), std::move(client));
}

}  // namespace falcon::support
