#pragma once

#include <algorithm>
#include <cstdint>

#include "base/bytes.h"
#include "net/descriptor.h"

namespace falcon::net {

/// A connection's bytes, in both directions. No call ever waits. Once the connection has ended,
/// calls throw ConnectionError.
class Stream {
 public:
  virtual ~Stream() = default;

  /// Reads what has arrived into a buffer that is not empty, and returns how much that was.
  virtual size_t read_some(ByteSpan buffer) = 0;

  /// Writes a part of `first` followed by `second`, and returns its size. The next call must
  /// offer the rest again.
  virtual size_t write_some(ByteView first, ByteView second) = 0;

  /// What to poll after a call has returned zero.
  virtual int descriptor() const = 0;

  /// Counted at the socket.
  virtual uint64_t bytes_sent() const = 0;
  virtual uint64_t bytes_received() const = 0;
};

/// Takes what write_some() has written off its two parts.
inline void drop_front(size_t count, ByteView& first, ByteView& second) {
  const size_t of_first = std::min(count, first.size());
  first = first.subspan(of_first);
  second = second.subspan(count - of_first);
}

/// The bytes of a connected, non-blocking socket, as they are.
class PlainStream final : public Stream {
 public:
  explicit PlainStream(Descriptor socket) : socket_(std::move(socket)) {}

  size_t read_some(ByteSpan buffer) override;
  size_t write_some(ByteView first, ByteView second) override;
  int descriptor() const override { return socket_.number(); }
  uint64_t bytes_sent() const override { return bytes_sent_; }
  uint64_t bytes_received() const override { return bytes_received_; }

 private:
  Descriptor socket_;
  uint64_t bytes_sent_ = 0;
  uint64_t bytes_received_ = 0;
};

}  // namespace falcon::net
