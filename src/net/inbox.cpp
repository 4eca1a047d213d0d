#include "net/inbox.h"

#include <algorithm>
#include <cstring>

namespace falcon::net {

size_t Inbox::fill_from(Stream& stream) {
  const size_t end = start_ + size_;
  if (end == chunks_.size() * kChunkSize) {
    chunks_.push_back(std::make_unique_for_overwrite<uint8_t[]>(kChunkSize));
  }
  const size_t used = end % kChunkSize;
  const size_t count = stream.read_some({chunks_.back().get() + used, kChunkSize - used});
  size_ += count;
  return count;
}

size_t Inbox::take(ByteSpan target) {
  return consume(target.size(), target.data());
}

void Inbox::discard(size_t count) {
  consume(count, nullptr);
}

size_t Inbox::consume(size_t count, uint8_t* target) {
  count = std::min(count, size_);
  for (size_t done = 0; done < count;) {
    const size_t part = std::min(count - done, kChunkSize - start_);
    if (target != nullptr) std::memcpy(target + done, chunks_.front().get() + start_, part);
    done += part;
    start_ += part;
    if (start_ == kChunkSize && chunks_.size() > 1) {
      chunks_.pop_front();
      start_ = 0;
    }
  }
  size_ -= count;
  if (size_ == 0) start_ = 0;
  return count;
}

}  // namespace falcon::net
