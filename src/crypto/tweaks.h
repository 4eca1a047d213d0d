#pragma once

#include <utility>

#include "base/bytes.h"
#include "crypto/aes.h"

namespace falcon::crypto {

/// Hands out the keys of aes_hash, none of them twice. Two parties that start from one random
/// block and make the same calls get the same keys.
class Tweaks {
 public:
  explicit Tweaks(const Block& start) : next_(start) {}

  /// The tweak for hashing that many blocks in one call.
  Block take(size_t blocks) { return std::exchange(next_, at(round_up(blocks, kHashGroup))); }

  /// For threads that divide a split among them: the tweak for the blocks from `position` on,
  /// which is a multiple of kHashGroup.
  Block at(size_t position) const {
    return {next_.low + position / kHashGroup * kHashKeysPerGroup, next_.high};
  }

  /// Sets aside the keys for that many blocks, for another thread.
  Tweaks split(size_t blocks) { return Tweaks(take(blocks)); }

 private:
  Block next_;
};

}  // namespace falcon::crypto
