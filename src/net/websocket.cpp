#include "net/websocket.h"

#include <openssl/evp.h>
#include <wslay/wslay.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "base/cpu.h"
#include "base/fail.h"
#include "net/openssl.h"

namespace falcon::net {
namespace {

/// Local. A browser hands over only whole messages, and spends some time on each.
constexpr size_t kMaxMessageBytes = size_t{256} << 10;
/// After this many bytes without content a call returns, so that deadlines get their turn.
constexpr uint64_t kMaxBytesInVain = uint64_t{32} << 10;
/// Local.
constexpr uint64_t kLongFrame = 1024;

using Word = std::array<uint8_t, 4>;

FALCON_VECTORIZED void unmask(Word mask, ByteSpan bytes) {
  const size_t whole = bytes.size() - bytes.size() % sizeof(Word);
  for (size_t i = 0; i < whole; i += sizeof(Word)) {
    uint32_t word = 0;
    std::memcpy(&word, &bytes[i], sizeof word);
    word ^= std::bit_cast<uint32_t>(mask);
    std::memcpy(&bytes[i], &word, sizeof word);
  }
  for (size_t i = whole; i < bytes.size(); ++i) bytes[i] ^= mask[i - whole];
}

}  // namespace

std::string accept_websocket(const HttpRequest& request) {
  const std::string key = request.header("sec-websocket-key").value_or("");
  if (request.method != "GET" || !request.lists("connection", "upgrade") || key.size() != 24 ||
      request.header("sec-websocket-version") != "13") {
    fail<ProtocolError>("the request is not one for a WebSocket of version 13");
  }
  const std::string challenge = key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
  std::array<uint8_t, 20> hash{};
  check_openssl(EVP_Digest(challenge.data(), challenge.size(), hash.data(), nullptr, EVP_sha1(),
                           nullptr) == 1);
  std::array<uint8_t, 29> base64{};
  const int size = EVP_EncodeBlock(base64.data(), hash.data(), hash.size());
  return http_head("101 Switching Protocols",
                   {{"Upgrade", "websocket"},
                    {"Connection", "Upgrade"},
                    {"Sec-WebSocket-Accept", {base64.begin(), base64.begin() + size}}});
}

/// Lets wslay read from the carrier, and write to `outgoing_`. No exception crosses its C frames.
struct WebSocketStream::Bridge {
  static ssize_t receive(uint8_t* data, size_t size, int /*flags*/, void* self) {
    auto& stream = *static_cast<WebSocketStream*>(self);
    try {
      const size_t count = stream.carrier_->read_some({data, size});
      stream.carried_ += count;
      stream.last_word_.reset();
      if (count >= sizeof(Word))
        std::copy_n(data + count - sizeof(Word), sizeof(Word), stream.last_word_.emplace().begin());
      return static_cast<ssize_t>(count);
    } catch (...) {
      stream.failure_ = std::current_exception();
      return -1;
    }
  }

  /// Room has been reserved.
  static ssize_t send(const uint8_t* data, size_t size, int /*flags*/, void* self) {
    Bytes& outgoing = static_cast<WebSocketStream*>(self)->outgoing_;
    outgoing.insert(outgoing.end(), data, data + size);
    return static_cast<ssize_t>(size);
  }
};

WebSocketStream::WebSocketStream(std::unique_ptr<Stream> carrier)
    : carrier_(std::move(carrier)), frames_(nullptr, wslay_frame_context_free) {
  expect_frame();
}

/// wslay holds nothing of a frame that is being sent: `outgoing_` takes it whole.
void WebSocketStream::expect_frame() {
  const wslay_frame_callbacks callbacks{Bridge::send, Bridge::receive, nullptr};
  wslay_frame_context* context = nullptr;
  if (wslay_frame_context_init(&context, &callbacks, this) != 0) throw std::bad_alloc();
  frames_.reset(context);
  content_left_ = 0;
}

size_t WebSocketStream::read_some(ByteSpan buffer) {
  const uint64_t start = carried_;
  size_t count = 0;
  while (count < buffer.size()) {
    if (unread_.empty()) {
      const bool in_vain = carried_ - start > count + kMaxBytesInVain;
      if (failure_ || in_vain) break;
      if (mask_) {
        const size_t part = read_directly(buffer.subspan(count));
        if (part == 0) break;
        count += part;
        continue;
      }
      if (!receive_piece()) break;
    }
    const size_t part = std::min(unread_.size(), buffer.size() - count);
    std::copy_n(unread_.data(), part, &buffer[count]);
    unread_ = unread_.subspan(part);
    count += part;
  }
  if (count == 0 && failure_) std::rethrow_exception(failure_);
  return count;
}

void WebSocketStream::check_limit() const {
  if (carried_ > input_limit_)
    fail<ProtocolError>("received far more bytes than a handshake takes");
}

// wslay reads 4 KiB at a time and unmasks byte by byte, at a third of a server's online
// time. So the rest of a long frame goes past it. A frame that goes on has used up all that wslay
// has read, so the last word of both shows the mask.
void WebSocketStream::take_content(const wslay_frame_iocb& piece) {
  unread_ = {piece.data, piece.data_length};
  if (content_left_ == 0) content_left_ = piece.payload_length;
  content_left_ -= piece.data_length;
  if (content_left_ < kLongFrame || !last_word_ || unread_.size() < sizeof(Word)) return;
  mask_ = last_word_;
  for (size_t i = 0; i < sizeof(Word); ++i) (*mask_)[i] ^= unread_.last(sizeof(Word))[i];
}

size_t WebSocketStream::read_directly(ByteSpan buffer) {
  check_limit();
  size_t count = 0;
  try {
    count = carrier_->read_some(buffer.first(std::min<uint64_t>(buffer.size(), content_left_)));
  } catch (...) {
    failure_ = std::current_exception();
  }
  unmask(*mask_, buffer.first(count));
  std::ranges::rotate(*mask_, mask_->begin() + count % sizeof(Word));
  carried_ += count;
  content_left_ -= count;
  if (content_left_ == 0) {
    mask_.reset();
    expect_frame();
  }
  return count;
}

/// Whether it is worth trying for another.
bool WebSocketStream::receive_piece() {
  const uint64_t start = carried_;
  check_limit();
  wslay_frame_iocb piece{};
  const ssize_t result = wslay_frame_recv(frames_.get(), &piece);
  // wslay also wants more after a short read, when TLS may hold the rest where poll() cannot see.
  if (result == WSLAY_ERR_WANT_READ) return carried_ != start;
  try {
    if (result < 0 || piece.mask == 0 || piece.rsv != 0) {
      fail<ProtocolError>("received a malformed WebSocket frame");
    }
    if (piece.opcode == WSLAY_BINARY_FRAME || piece.opcode == WSLAY_CONTINUATION_FRAME) {
      take_content(piece);
    } else {
      take_control(piece);
    }
  } catch (const Error&) {
    failure_ = std::current_exception();
  }
  return true;
}

void WebSocketStream::take_control(const wslay_frame_iocb& piece) {
  if (piece.opcode == WSLAY_CONNECTION_CLOSE) {
    if (outgoing_.empty()) {
      append_frame(WSLAY_CONNECTION_CLOSE, {}, {});
      send_frames();
    }
    fail<ConnectionError>("the other side closed the connection");
  }
  if (piece.opcode != WSLAY_PING && piece.opcode != WSLAY_PONG) {
    fail<ProtocolError>("received a WebSocket message that is not binary");
  }
  control_.insert(control_.end(), piece.data, piece.data + piece.data_length);
  if (control_.size() < piece.payload_length) return;
  if (piece.opcode == WSLAY_PING) pong_ = control_;
  control_.clear();
  if (unreported_ == 0) send_frames();
}

size_t WebSocketStream::write_some(ByteView first, ByteView second) {
  if (unreported_ == 0) {
    first = first.first(std::min(first.size(), kMaxMessageBytes));
    second = second.first(std::min(second.size(), kMaxMessageBytes - first.size()));
    // TLS wants a write that it could not finish again as it was, so a pong goes out first.
    send_frames();
    if (!outgoing_.empty()) return 0;
    append_frame(WSLAY_BINARY_FRAME, first, second);
    unreported_ = first.size() + second.size();
  }
  send_frames();
  const size_t left = std::min(unreported_, outgoing_.size() - sent_);
  return std::exchange(unreported_, left) - left;
}

void WebSocketStream::append_frame(uint8_t opcode, ByteView first, ByteView second) {
  constexpr size_t kMaxHeaderBytes = 10;
  const size_t size = first.size() + second.size();
  outgoing_.reserve(outgoing_.size() + kMaxHeaderBytes + size);
  const auto append = [&](ByteView part) {
    wslay_frame_iocb piece{1, 0, opcode, size, 0, part.data(), part.size()};
    require(wslay_frame_send(frames_.get(), &piece) == std::ssize(part), "wslay takes a frame");
  };
  if (!first.empty()) append(first);
  if (!second.empty() || size == 0) append(second);
}

/// Only the latest ping needs an answer, so a peer that pings and never reads costs no memory.
void WebSocketStream::send_frames() {
  if (outgoing_.empty() && pong_) append_frame(WSLAY_PONG, *std::exchange(pong_, {}), {});
  while (sent_ < outgoing_.size()) {
    const size_t count = carrier_->write_some(ByteView(outgoing_).subspan(sent_), {});
    if (count == 0) return;
    sent_ += count;
  }
  outgoing_.clear();
  sent_ = 0;
}

}  // namespace falcon::net
