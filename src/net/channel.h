#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace falcon::net {

/// What has crossed a channel so far. Bytes include framing, and TLS where it is used.
struct Traffic {
  uint64_t bytes_sent = 0;
  uint64_t bytes_received = 0;
  /// How often this side turned from sending to receiving.
  uint64_t rounds = 0;

  uint64_t bytes() const { return bytes_sent + bytes_received; }
};

/// An ordered stream of messages to the other party, used by one thread at a time.
///
/// Both parties may send up to kMaxInFlight bytes before either receives: a sender that has to
/// wait keeps reading meanwhile, so full socket buffers cannot deadlock them. Beyond that, a
/// sender waits until the peer receives. Every wait has a deadline, and ends in ConnectionError.
class Channel {
 public:
  static constexpr size_t kMaxInFlight = size_t{64} << 20;
  /// Bytes that framing adds to each message.
  static constexpr size_t kFrameOverhead = 4;

  virtual ~Channel() = default;

  /// Queues one message of at most kMaxInFlight bytes. Small messages may wait for the next
  /// receive() or flush(); large ones start to leave at once.
  virtual void send(ByteView message) = 0;

  /// Flushes, and fills `message` with the peer's next one. The receiver always knows its size
  /// beforehand: any other size is a ProtocolError.
  virtual void receive(ByteSpan message) = 0;

  /// Hands everything that is queued to the operating system.
  virtual void flush() = 0;

  virtual Traffic traffic() const = 0;
};

}  // namespace falcon::net
