#pragma once

#include <optional>

#include "he/reply.h"
#include "net/channel.h"
#include "protocol/filter_bank.h"
#include "protocol/one_time_stock.h"
#include "protocol/shares.h"

// Sections 5.1, 5.2 and 5.4 of the paper: convolutions and dense layers by the Fourier method.

namespace falcon::protocol {

/// Agreed. Tiles go in passes of about this many requests, which bounds what the server holds.
inline constexpr size_t kRequestsPerPass = 512;
size_t tiles_per_pass(const plan::LinearLayout& layout);

class LinearClient {
 public:
  /// Makes a secret key and sends the public one; if any layout merges, also the keys for that.
  LinearClient(net::Channel& channel, bool merges);

  /// Encrypts zeros ahead of time.
  void prepare(size_t requests, size_t limit = SIZE_MAX) { zeros_.prepare(requests, limit); }

  /// From shares of the input to shares of its convolution.
  Shares evaluate(const plan::LinearLayout& layout, SharesView input);

  /// What decrypts the replies of that layout. Lets a test look at them as the client can.
  const he::SecretKey& key(const plan::LinearLayout& layout) const {
    return layout.merges() ? merged_key_.value() : key_;
  }

 private:
  void send_requests(const plan::LinearLayout& layout, plan::Range tiles, SharesView input);
  void receive_replies(const plan::LinearLayout& layout, plan::Range tiles, Shares& output);

  net::Channel* channel_;
  crypto::Random random_;
  he::SecretKey key_;
  std::optional<he::SecretKey> merged_key_;
  OneTimeStock<he::SeededCiphertext> zeros_;
};

class LinearServer {
 public:
  /// Receives the client's public keys.
  LinearServer(net::Channel& channel, bool merges);

  /// Makes the encryptions of zero that sums start from, ahead of time.
  void prepare(size_t sums, size_t limit = SIZE_MAX) { sums_.prepare(sums, limit); }

  Shares evaluate(const FilterBank& filters, SharesView input);

 private:
  using Ciphertexts = std::vector<he::Ciphertext>;
  Ciphertexts receive_requests(const plan::LinearLayout& layout, plan::Range tiles,
                               SharesView input);
  void send_replies(const FilterBank& filters, plan::Range tiles, const Ciphertexts& requests,
                    SharesView output);
  /// `sums` are those of `replies`, which are numbered on from one tile to the next.
  void send_burst(const plan::LinearLayout& layout, plan::Range replies,
                  std::span<he::Scaled> sums);

  net::Channel* channel_;
  crypto::Random random_;
  he::Ciphertext public_key_;
  Ciphertexts merging_keys_;
  OneTimeStock<he::Sum> sums_;
};

}  // namespace falcon::protocol
