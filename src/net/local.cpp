#include "net/local.h"

#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "base/fail.h"
#include "net/stream_channel.h"

namespace falcon::net {

std::pair<Descriptor, Descriptor> socket_pair() {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    fail<ConnectionError>("cannot make a pair of sockets: {}", describe_errno(errno));
  }
  return {Descriptor(ends[0]), Descriptor(ends[1])};
}

std::pair<std::unique_ptr<Channel>, std::unique_ptr<Channel>> connected_pair() {
  const auto channel_on = [](Descriptor socket) {
    return std::make_unique<StreamChannel>(std::make_unique<PlainStream>(std::move(socket)),
                                           Seconds(120));
  };
  auto [first, second] = socket_pair();
  return {channel_on(std::move(first)), channel_on(std::move(second))};
}

}  // namespace falcon::net
