#include "net/frame.h"

#include <bit>

#include "base/fail.h"
#include "net/printable.h"

namespace falcon::net {
namespace {

constexpr uint32_t kFarewellBit = uint32_t{1} << 31;

void append(Bytes& wire, ByteView bytes) {
  wire.insert(wire.end(), bytes.begin(), bytes.end());
}

}  // namespace

FrameHeader::Encoded FrameHeader::encode() const {
  return std::bit_cast<Encoded>(static_cast<uint32_t>(size) | (farewell ? kFarewellBit : 0));
}

FrameHeader FrameHeader::decode(const Encoded& bytes) {
  const auto word = std::bit_cast<uint32_t>(bytes);
  return {.size = word & ~kFarewellBit, .farewell = (word & kFarewellBit) != 0};
}

void append_frame(Bytes& wire, ByteView content) {
  append(wire, FrameHeader{.size = content.size()}.encode());
  append(wire, content);
}

void append_farewell(Bytes& wire, Reason reason, std::string_view text) {
  text = text.substr(0, kMaxFarewellSize - 1);
  append(wire, FrameHeader{.size = 1 + text.size(), .farewell = true}.encode());
  wire.push_back(static_cast<uint8_t>(reason));
  append(wire, bytes_of(text));
}

void throw_farewell(ByteView content) {
  if (content.empty()) fail<ProtocolError>("the other side gave up without a reason");
  const std::string text =
      printable({reinterpret_cast<const char*>(content.data()) + 1, content.size() - 1});
  switch (static_cast<Reason>(content[0])) {
    case Reason::unavailable:
      throw ConnectionError(text);
    case Reason::refused:
      throw RefusedError(text);
    default:
      fail<ProtocolError>("the other side gave up: {}", text);
  }
}

}  // namespace falcon::net
