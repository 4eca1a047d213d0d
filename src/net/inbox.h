#pragma once

#include <deque>
#include <memory>

#include "base/bytes.h"
#include "net/stream.h"

namespace falcon::net {

/// Bytes that have been read but not yet asked for. Kept in chunks, so that growing copies
/// nothing and a burst's memory goes back when it is consumed.
class Inbox {
 public:
  size_t size() const { return size_; }

  /// Reads from the stream once, and returns how much came.
  size_t fill_from(Stream& stream);

  /// Moves the oldest bytes to `target`, as many as both hold, and returns their number.
  size_t take(ByteSpan target);

  void discard(size_t count);

 private:
  static constexpr size_t kChunkSize = size_t{64} << 10;

  size_t consume(size_t count, uint8_t* target);

  std::deque<std::unique_ptr<uint8_t[]>> chunks_;
  size_t start_ = 0;  ///< within the first chunk
  size_t size_ = 0;
};

}  // namespace falcon::net
