#include "service/server/greeting.h"

#include <poll.h>

#include <algorithm>

#include "base/fail.h"

namespace falcon::service {

short Greeting::advance(net::Stream& stream) {
  while (stage_ != Stage::done) {
    if (!write_reply(stream)) return POLLOUT;
    const std::optional<ByteView> message = read_message(stream);
    if (!message) return POLLIN;
    answer(*message);
  }
  return 0;
}

bool Greeting::write_reply(net::Stream& stream) {
  while (!unsent_header_.empty() || !unsent_content_.empty()) {
    const size_t sent = stream.write_some(unsent_header_, unsent_content_);
    if (sent == 0) return false;
    net::drop_front(sent, unsent_header_, unsent_content_);
  }
  return true;
}

std::optional<ByteView> Greeting::read_message(net::Stream& stream) {
  while (true) {
    ByteSpan missing;
    if (received_ < header_.size()) {
      missing = ByteSpan(header_).subspan(received_);
    } else {
      const auto header = net::FrameHeader::decode(header_);
      if (header.farewell || header.size > message_.size()) {
        fail<ProtocolError>("the other side is not a Falcon program");
      }
      const ByteSpan message = ByteSpan(message_).first(header.size);
      missing = message.subspan(received_ - header_.size());
      if (missing.empty()) {
        received_ = 0;
        return message;
      }
    }
    const size_t count = stream.read_some(missing);
    if (count == 0) return std::nullopt;
    received_ += count;
  }
}

void Greeting::answer(ByteView message) {
  if (stage_ == Stage::hello) {
    introduction_.token = Hello::decode(message).token;
    introduction_.token_name = ledger_.check(introduction_.token);
    stage_ = Stage::choice;
    reply(offer_);
  } else if (message.empty()) {
    if (++pings_ > kMaxPings) fail<ProtocolError>("received more than {} pings", kMaxPings);
    reply({});
  } else {
    introduction_.choice = Choice::decode(message);
    stage_ = Stage::done;
  }
}

void Greeting::reply(ByteView content) {
  reply_header_ = net::FrameHeader{.size = content.size()}.encode();
  unsent_header_ = reply_header_;
  unsent_content_ = content;
}

}  // namespace falcon::service
