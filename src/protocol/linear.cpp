#include "protocol/linear.h"

#include <algorithm>

#include "he/merging.h"
#include "protocol/products.h"

// Requests, sums and replies are numbered on from one tile to the next. Each request or reply is a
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
  return layout.tiles() * (layout.requests() + layout.sums()) <= 16;
}

template <typename Body>
void for_each_part(Range all, size_t size, const Body& body) {
  for (size_t first = all.begin; first < all.end; first += size)
    body(Range{first, std::min(all.end, first + size)});
}

Range numbers_in(Range tiles, size_t per_tile) {
  return {tiles.begin * per_tile, tiles.end * per_tile};
}

Range sums_of(const LinearLayout& layout, Range replies) {
  const auto first_sum = [&](size_t reply) {
    return reply / layout.replies() * layout.sums() +
           layout.sums_of_reply(reply % layout.replies()).begin;
  };
  return {first_sum(replies.begin), first_sum(replies.end)};
}

plan::Placement placement_of(const LinearLayout& layout, size_t reply) {
  return layout.placement_in_reply(reply / layout.replies(), reply % layout.replies());
}

/// `sums` starts with those of that reply.
he::Scaled merge_sums(std::span<const he::Ciphertext> keys, const LinearLayout& layout,
                      size_t reply, std::span<const he::Scaled> sums) {
  const Range numbers = layout.sums_of_reply(reply % layout.replies());
  std::vector<he::Stretch> stretches;
  for (size_t i = 0; i < numbers.size(); ++i) {
    for (size_t plane = 0; plane < layout.channels_of_sum(numbers.begin + i).size(); ++plane)
      stretches.push_back({&sums[i], layout.plane_start(plane)});
  }
  return he::merge(keys, stretches, layout.plane_length(),
                   placement_of(layout, reply).coefficients);
}

void send_key(net::Channel& channel, const he::SeededCiphertext& key) {
  Bytes message(he::kRequestBytes);
  he::write_request(key, message);
  channel.send(message);
}

he::Ciphertext receive_key(net::Channel& channel) {
  Bytes message(he::kRequestBytes);
  channel.receive(message);
  return he::read_request(message);
}

}  // namespace

size_t tiles_per_pass(const LinearLayout& layout) {
  return std::max<size_t>(1, kRequestsPerPass / layout.requests());
}

LinearClient::LinearClient(net::Channel& channel, bool merges)
    : channel_(&channel),
      key_(random_),
      zeros_([this](crypto::Random& random) { return key_.encrypt_zero(random); }) {
  send_key(channel, key_.encrypt_zero(random_));
  if (!merges) return;
  for (const auto& key : he::make_merging_keys(key_, merged_key_.emplace(random_), random_))
    send_key(channel, key);
}

LinearServer::LinearServer(net::Channel& channel, bool merges)
    : channel_(&channel),
      public_key_(receive_key(channel)),
      sums_([this](crypto::Random& random) { return he::Sum(public_key_, random); }) {
  while (merges && merging_keys_.size() < he::kKeyPieces)
    merging_keys_.push_back(receive_key(channel));
}

Shares LinearClient::evaluate(const LinearLayout& layout, SharesView input) {
  const SerialScope scope(is_small(layout));
  Shares output(layout.output().size());
  for_each_part({0, layout.tiles()}, tiles_per_pass(layout), [&](Range tiles) {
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
  for_each_part({0, layout.tiles()}, tiles_per_pass(layout), [&](Range tiles) {
    send_replies(filters, tiles, receive_requests(layout, tiles, input), output);
  });
  return output;
}

// The client encrypts the spectrum of its share.
void LinearClient::send_requests(const LinearLayout& layout, Range tiles, SharesView input) {
  std::vector<Buffer<uint8_t>> messages(burst_size());
  for_each_part(numbers_in(tiles, layout.requests()), messages.size(), [&](Range burst) {
    auto requests = zeros_.take(burst.size());
    parallel_with_random(burst.size(), random_, [&](size_t i, crypto::Random& random) {
      const size_t number = burst.begin + i;
      he::add_plaintext(
          requests[i].body,
          layout.encode(input, number / layout.requests(), number % layout.requests()), random);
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
  for_each_part(numbers_in(tiles, layout.requests()), messages.size(), [&](Range burst) {
    for (size_t i = 0; i < burst.size(); ++i) {
      messages[i].resize(he::kRequestBytes);
      channel_->receive(messages[i]);
    }
    requests.resize(requests.size() + burst.size());
    const auto fresh = std::span(requests).last(burst.size());
    parallel_with_random(burst.size(), random_, [&](size_t i, crypto::Random& random) {
      const size_t number = burst.begin + i;
      fresh[i] = he::read_request(messages[i]);
      he::add_plaintext(
          fresh[i].body,
          layout.encode(input, number / layout.requests(), number % layout.requests()), random);
    });
  });
  return requests;
}

// The convolution theorem: pointwise products, and no rotations.
void LinearServer::send_replies(const FilterBank& filters, Range tiles, const Ciphertexts& requests,
                                SharesView output) {
  const LinearLayout& layout = filters.layout();
  const auto requests_of = [&](size_t tile) {
    return std::span(requests).subspan((tile - tiles.begin) * layout.requests(), layout.requests());
  };
  // Takes the products from `by_limbs`, or else makes them.
  const auto answer = [&](Range replies, std::span<const he::WideCiphertext> by_limbs) {
    const Range numbers = sums_of(layout, replies);
    std::vector<he::Sum> sums = sums_.take(numbers.size());
    std::vector<he::Scaled> sealed(sums.size());
    parallel_with_random(sums.size(), random_, [&](size_t i, crypto::Random& random) {
      const size_t tile = (numbers.begin + i) / layout.sums();
      const size_t sum = (numbers.begin + i) % layout.sums();
      if (by_limbs.empty()) add_products(filters, requests_of(tile), sum, sums[i].spectra());
      auto [positions, shares] = layout.placement_in_sum(tile, sum);
      for (uint32_t& index : shares) index = output[index];
      sealed[i] = std::move(sums[i]).seal(by_limbs.empty() ? nullptr : &by_limbs[i], positions,
                                          shares, random);
    });
    send_burst(layout, replies, sealed);
  };

  if (filters.keeps_spectra() || !LimbProducts::suits(layout)) {
    return for_each_part(numbers_in(tiles, layout.replies()), burst_size(),
                         [&](Range replies) { answer(replies, {}); });
  }
  LimbProducts products(filters);
  const size_t burst = LimbProducts::burst_size(layout) / layout.sums_per_reply();
  for (size_t tile = tiles.begin; tile < tiles.end; ++tile) {
    products.start_tile(requests_of(tile));
    for_each_part(numbers_in({tile, tile + 1}, layout.replies()), burst, [&](Range replies) {
      const Range numbers = sums_of(layout, replies);
      const size_t first = numbers.begin % layout.sums();
      answer(replies, products.compute({first, first + numbers.size()}));
    });
  }
}

void LinearServer::send_burst(const LinearLayout& layout, Range replies,
                              std::span<he::Scaled> sums) {
  const size_t first_sum = sums_of(layout, replies).begin;
  std::vector<Buffer<uint8_t>> messages(replies.size());
  parallel_for(replies.size(), [&](size_t i) {
    const size_t reply = replies.begin + i;
    he::Scaled ciphertext =
        layout.merges()
            ? merge_sums(merging_keys_, layout, reply,
                         sums.subspan(sums_of(layout, {reply, reply + 1}).begin - first_sum))
            : std::move(sums[i]);
    messages[i].resize(he::reply_bytes(ciphertext.body.size()));
    he::write_reply(std::move(ciphertext), messages[i]);
  });
  for (const auto& message : messages) channel_->send(message);
  channel_->flush();
}

void LinearClient::receive_replies(const LinearLayout& layout, Range tiles, Shares& output) {
  std::vector<Buffer<uint8_t>> messages(burst_size());
  std::vector<plan::Placement> placements(messages.size());
  for_each_part(numbers_in(tiles, layout.replies()), messages.size(), [&](Range burst) {
    for (size_t i = 0; i < burst.size(); ++i) {
      placements[i] = placement_of(layout, burst.begin + i);
      messages[i].resize(he::reply_bytes(placements[i].values.size()));
      channel_->receive(messages[i]);
    }
    parallel_for(burst.size(), [&](size_t i) {
      const auto values = key(layout).decrypt(messages[i], placements[i].coefficients);
      for (size_t j = 0; j < values.size(); ++j) output[placements[i].values[j]] = values[j];
    });
  });
}

}  // namespace falcon::protocol
