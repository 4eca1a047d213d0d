#pragma once

#include <vector>

#include "base/bytes.h"
#include "crypto/block.h"

namespace falcon::crypto {

/// Starts libsodium. Safe to call again, and from any thread.
void initialize_sodium();

/// 128 bits from the operating system.
Block system_random_block();

/// The seed of a secret stream. Its start is secret too: the peer sees a block of each of many
/// streams, and with a known counter it could try each key against all of them at once.
struct SecretSeed {
  Block key;
  uint64_t start;
};

/// A stream of pseudorandom bytes: AES-128 in counter mode. It cannot be copied, since a copy
/// would repeat the stream.
class Random {
 public:
  /// Seeded by the operating system.
  Random() : Random(SecretSeed{system_random_block(), system_random_block().low}) {}
  explicit Random(const SecretSeed& seed) : key_(seed.key), position_(seed.start) {}
  /// Expands a seed that the protocol has agreed on, or that a test has fixed.
  explicit Random(const Block& seed) : key_(seed) {}
  Random(const Random&) = delete;
  Random& operator=(const Random&) = delete;
  ~Random();

  /// Uses up whole blocks of the stream.
  void fill(ByteSpan bytes);

  Block block();

  template <typename T>
  std::vector<T> values(size_t count) {
    std::vector<T> result(count);
    fill(writable_bytes_of(result));
    return result;
  }

 private:
  Block key_;
  uint64_t position_ = 0;
};

}  // namespace falcon::crypto
