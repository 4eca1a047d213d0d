#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "net/channel.h"

// On the wire, a frame is a 32-bit little-endian header and then its content. The header's low
// 31 bits are the content's size. Its top bit marks a farewell: the last frame of a connection,
// which holds a Reason and then a text.

namespace falcon::net {

/// Why a side ends the connection. It decides which error the other side throws.
enum class Reason : uint8_t {
  unavailable,  ///< ConnectionError: another connection may do better
  refused,      ///< RefusedError
  violation     ///< ProtocolError
};

inline constexpr size_t kMaxFarewellSize = 512;

struct FrameHeader {
  using Encoded = std::array<uint8_t, Channel::kFrameOverhead>;

  size_t size = 0;
  bool farewell = false;

  Encoded encode() const;
  static FrameHeader decode(const Encoded& bytes);
};

void append_frame(Bytes& wire, ByteView content);

/// Cuts off a text that is too long.
void append_farewell(Bytes& wire, Reason reason, std::string_view text);

/// Throws the error that the content of a farewell stands for.
[[noreturn]] void throw_farewell(ByteView content);

}  // namespace falcon::net
