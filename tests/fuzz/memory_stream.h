#pragma once

#include <algorithm>

#include "falcon/error.h"
#include "net/stream.h"

namespace falcon::support {

/// A peer that sends the given bytes and then hangs up. The first byte is not sent: it decides in
/// how small pieces bytes move, and whether the peer has stopped listening.
class MemoryStream final : public net::Stream {
 public:
  explicit MemoryStream(ByteView script)
      : piece_(script.empty() ? 1 : size_t{1} << (script[0] & 15)),
        deaf_(!script.empty() && script[0] >= 128),
        unread_(script.subspan(std::min<size_t>(script.size(), 1))) {}

  size_t read_some(ByteSpan buffer) override {
    if (unread_.empty()) throw ConnectionError("closed");
    const size_t count = std::min({buffer.size(), unread_.size(), piece_});
    std::copy_n(unread_.begin(), count, buffer.begin());
    unread_ = unread_.subspan(count);
    return count;
  }

  size_t write_some(ByteView first, ByteView second) override {
    if (deaf_) throw ConnectionError("closed");
    return std::min(first.size() + second.size(), piece_);
  }

  int descriptor() const override { return -1; }
  uint64_t bytes_sent() const override { return 0; }
  uint64_t bytes_received() const override { return 0; }

 private:
  size_t piece_;
  bool deaf_;
  ByteView unread_;
};

}  // namespace falcon::support
