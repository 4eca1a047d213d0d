#pragma once

#include "he/bfv.h"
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
  /// Makes a secret key, and sends the public one.
  explicit LinearClient(net::Channel& channel);

  /// Encrypts zeros ahead of time.
  void prepare(size_t requests, size_t limit = SIZE_MAX) { zeros_.prepare(requests, limit); }

  /// From shares of the input to shares of its convolution.
  Shares evaluate(const plan::LinearLayout& layout, SharesView input);

  /// Lets a test look at replies as the client can.
  const he::SecretKey& key() const { return key_; }

 private:
  void send_requests(const plan::LinearLayout& layout, plan::Range tiles, SharesView input);
  void receive_replies(const plan::LinearLayout& layout, plan::Range tiles, Shares& output);

  net::Channel* channel_;
  crypto::Random random_;
  he::SecretKey key_;
  OneTimeStock<he::SeededCiphertext> zeros_;
};

class LinearServer {
 public:
  /// Receives the client's public key.
  explicit LinearServer(net::Channel& channel);

  /// Makes flooded encryptions of zero ahead of time.
  void prepare(size_t replies, size_t limit = SIZE_MAX) { blindings_.prepare(replies, limit); }

  Shares evaluate(const FilterBank& filters, SharesView input);

 private:
  using Ciphertexts = std::vector<he::Ciphertext>;
  Ciphertexts receive_requests(const plan::LinearLayout& layout, plan::Range tiles,
                               SharesView input);
  void send_replies(const FilterBank& filters, plan::Range tiles, const Ciphertexts& requests,
                    SharesView output);

  net::Channel* channel_;
  crypto::Random random_;
  he::Ciphertext public_key_;
  OneTimeStock<he::Ciphertext> blindings_;
};

}  // namespace falcon::protocol
