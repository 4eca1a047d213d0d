#include "protocol/linear.h"

#include <algorithm>

#include "protocol/products.h"

// Within a pass, requests and replies are numbered with the tile counting fastest. Each is a
// message of its own, and is worked on in a burst of neighbours, so that one party computes while
// the other's last burst is on its way.

namespace falcon::protocol {
namespace {

using plan::LinearLayout;
using plan::Range;

/// Local. Enough for each thread to have work, and little enough to stay in the cache.
size_t burst_size() {
  return 8 * thread_count();
}

/// Local. About a millisecond of work.
bool is_small(const LinearLayout& layout) {
  return layout.tiles() * (layout.requests() + layout.replies()) <= 16;
}

template <typename Body>
void for_each_part(size_t count, size_t size, const Body& body) {
  for (size_t first = 0; first < count; first += size)
    body(Range{first, std::min(count, first + size)});
}

he::Ciphertext receive_public_key(net::Channel& channel) {
  Bytes message(he::kRequestBytes);
  channel.receive(message);
  return he::read_request(message);
}

}  // namespace

size_t tiles_per_pass(const LinearLayout& layout) {
  return std::max<size_t>(1, kRequestsPerPass / layout.requests());
}

LinearClient::LinearClient(net::Channel& channel)
    : channel_(&channel),
      key_(random_),
      zeros_([this](crypto::Random& random) { return key_.encrypt_zero(random); }) {
  Bytes message(he::kRequestBytes);
  he::write_request(key_.encrypt_zero(random_), message);
  channel.send(message);
}

LinearServer::LinearServer(net::Channel& channel)
    : channel_(&channel),
      public_key_(receive_public_key(channel)),
      blindings_(
          [this](crypto::Random& random) { return he::make_blinding(public_key_, random); }) {}

Shares LinearClient::evaluate(const LinearLayout& layout, SharesView input) {
  const SerialScope scope(is_small(layout));
  Shares output(layout.output().size());
  for_each_part(layout.tiles(), tiles_per_pass(layout), [&](Range tiles) {
    send_requests(layout, tiles, input);
    receive_replies(layout, tiles, output);
  });
  return output;
}

// The server's share of the output is a fresh uniform mask, and the client decrypts the rest.
Shares LinearServer::evaluate(const FilterBank& filters, SharesView input) {
  const LinearLayout& layout = filters.layout();
  const SerialScope scope(is_small(layout));
  Shares output = random_.values<uint32_t>(layout.output().size());
  for_each_part(layout.tiles(), tiles_per_pass(layout), [&](Range tiles) {
    send_replies(filters, tiles, receive_requests(layout, tiles, input), output);
  });
  return output;
}

// The client encrypts the spectrum of its share.
void LinearClient::send_requests(const LinearLayout& layout, Range tiles, SharesView input) {
  std::vector<Buffer<uint8_t>> messages(burst_size());
  for_each_part(layout.requests() * tiles.size(), messages.size(), [&](Range burst) {
    auto requests = zeros_.take(burst.size());
    parallel_with_random(burst.size(), random_, [&](size_t i, crypto::Random& random) {
      const size_t number = burst.begin + i;
      he::add_plaintext(
          requests[i].body,
          layout.encode(input, tiles.begin + number % tiles.size(), number / tiles.size()), random);
      messages[i].resize(he::kRequestBytes);
      he::write_request(requests[i], messages[i]);
    });
    for (size_t i = 0; i < burst.size(); ++i) channel_->send(messages[i]);
  });
}

// The server adds the spectrum of its own share, which gives that of the input.
LinearServer::Ciphertexts LinearServer::receive_requests(const LinearLayout& layout, Range tiles,
                                                         SharesView input) {
  Ciphertexts requests;
  std::vector<Buffer<uint8_t>> messages(burst_size());
  for_each_part(layout.requests() * tiles.size(), messages.size(), [&](Range burst) {
    for (size_t i = 0; i < burst.size(); ++i) {
      messages[i].resize(he::kRequestBytes);
      channel_->receive(messages[i]);
    }
    requests.resize(burst.end);
    parallel_with_random(burst.size(), random_, [&](size_t i, crypto::Random& random) {
      const size_t number = burst.begin + i;
      requests[number] = he::read_request(messages[i]);
      he::add_plaintext(
          requests[number].body,
          layout.encode(input, tiles.begin + number % tiles.size(), number / tiles.size()), random);
    });
  });
  return requests;
}

// The convolution theorem: pointwise products, and no rotations. Each sum starts from a blinding.
void LinearServer::send_replies(const FilterBank& filters, Range tiles, const Ciphertexts& requests,
                                SharesView output) {
  const LinearLayout& layout = filters.layout();
  for_each_part(layout.replies(), divide_up(burst_size(), tiles.size()), [&](Range replies) {
    Ciphertexts sums = blindings_.take(replies.size() * tiles.size());
    add_products(filters, requests, replies, sums);
    std::vector<Buffer<uint8_t>> messages(sums.size());
    parallel_for(sums.size(), [&](size_t i) {
      auto [positions, masks] =
          layout.placement(tiles.begin + i % tiles.size(), replies.begin + i / tiles.size());
      for (uint32_t& index : masks) index = output[index];
      messages[i].resize(he::reply_bytes(positions.size()));
      he::write_reply(std::move(sums[i]), positions, masks, messages[i]);
    });
    for (const auto& message : messages) channel_->send(message);
    channel_->flush();
  });
}

void LinearClient::receive_replies(const LinearLayout& layout, Range tiles, Shares& output) {
  std::vector<Buffer<uint8_t>> messages(burst_size());
  std::vector<plan::Placement> placements(messages.size());
  for_each_part(layout.replies() * tiles.size(), messages.size(), [&](Range burst) {
    for (size_t i = 0; i < burst.size(); ++i) {
      const size_t number = burst.begin + i;
      placements[i] = layout.placement(tiles.begin + number % tiles.size(), number / tiles.size());
      messages[i].resize(he::reply_bytes(placements[i].values.size()));
      channel_->receive(messages[i]);
    }
    parallel_for(burst.size(), [&](size_t i) {
      const std::vector<uint32_t> values = key_.decrypt(messages[i], placements[i].coefficients);
      for (size_t j = 0; j < values.size(); ++j) output[placements[i].values[j]] = values[j];
    });
  });
}

}  // namespace falcon::protocol
