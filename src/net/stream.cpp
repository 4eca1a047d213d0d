#include "net/stream.h"

#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "base/fail.h"

namespace falcon::net {
namespace {

size_t bytes_moved(ssize_t result) {
  if (result >= 0) return static_cast<size_t>(result);
  if (errno == EAGAIN || errno == EINTR) return 0;
  fail<ConnectionError>("the connection was lost: {}", describe_errno(errno));
}

iovec to_iovec(ByteView bytes) {
  return {.iov_base = const_cast<uint8_t*>(bytes.data()), .iov_len = bytes.size()};
}

}  // namespace

size_t PlainStream::read_some(ByteSpan buffer) {
  const ssize_t result = ::recv(descriptor(), buffer.data(), buffer.size(), 0);
  if (result == 0) fail<ConnectionError>("the other side closed the connection");
  const size_t count = bytes_moved(result);
  bytes_received_ += count;
  return count;
}

size_t PlainStream::write_some(ByteView first, ByteView second) {
  std::array parts = {to_iovec(first), to_iovec(second)};
  msghdr message{};
  message.msg_iov = parts.data();
  message.msg_iovlen = parts.size();
  const size_t count = bytes_moved(::sendmsg(descriptor(), &message, MSG_NOSIGNAL));
  bytes_sent_ += count;
  return count;
}

}  // namespace falcon::net
