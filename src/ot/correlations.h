#pragma once

#include "base/buffer.h"
#include "crypto/block.h"

namespace falcon::ot {

/// Correlated OTs with random choices, equally many in each direction.
///
/// Each party has one secret offset Δ, whose low bit is 1. For every i,
///
///   my received[i] = the peer's sent[i] ⊕ choice · the peer's Δ.
///
/// A sent block's low bit is 0, so the low bit of a received block is its choice.
struct Correlations {
  explicit Correlations(size_t count = 0) : sent(count), received(count) {}

  SecretBuffer<crypto::Block> sent;
  SecretBuffer<crypto::Block> received;
};

}  // namespace falcon::ot
