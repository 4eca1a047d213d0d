#pragma once

#include <optional>
#include <string>

#include "net/frame.h"
#include "net/stream.h"
#include "service/handshake.h"
#include "service/server/ledger.h"

namespace falcon::service {

/// Who a client is, and what it has chosen.
struct Introduction {
  std::optional<TokenHash> token;
  std::string token_name;
  Choice choice;
};

/// The server's half of the handshake. It never waits and allocates next to nothing, so that one
/// thread can hold a thousand of them. It reads no byte beyond the handshake's last.
class Greeting {
 public:
  /// `offer` is the encoded Offer. It and the ledger must outlive this.
  Greeting(ByteView offer, Ledger& ledger) : offer_(offer), ledger_(ledger) {}
  Greeting(const Greeting&) = delete;
  Greeting& operator=(const Greeting&) = delete;
  ~Greeting() { net::wipe(message_); }

  /// Goes on as far as it can. Returns what to poll for, or zero when the handshake is done.
  /// Throws RefusedError, ProtocolError or ConnectionError.
  short advance(net::Stream& stream);

  /// Whether the client has shown that it may be here.
  bool is_welcome() const { return stage_ != Stage::hello; }
  const Introduction& introduction() const { return introduction_; }

 private:
  enum class Stage : uint8_t { hello, choice, done };

  bool write_reply(net::Stream& stream);
  std::optional<ByteView> read_message(net::Stream& stream);
  void answer(ByteView message);
  void reply(ByteView content);

  ByteView offer_;
  Ledger& ledger_;
  Stage stage_ = Stage::hello;
  size_t pings_ = 0;
  Introduction introduction_;

  net::FrameHeader::Encoded header_{};
  std::array<uint8_t, kMaxGreetingSize> message_{};
  size_t received_ = 0;  ///< of the header and the message together

  net::FrameHeader::Encoded reply_header_{};
  ByteView unsent_header_;
  ByteView unsent_content_;
};

}  // namespace falcon::service
