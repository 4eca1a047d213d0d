#include "net/websocket.h"

#include <gtest/gtest.h>

#include <random>

#include "falcon/error.h"

namespace falcon::net {
namespace {

/// Gives its bytes in pieces of any size up to `most`, and now and then nothing.
class Trickle final : public Stream {
 public:
  Trickle(Bytes bytes, size_t most) : bytes_(std::move(bytes)), most_(most), random_(most) {}

  size_t read_some(ByteSpan buffer) override {
    ++reads_;
    if (read_ == bytes_.size()) throw ConnectionError("the end");
    const size_t count = std::min({random_() % (most_ + 1), buffer.size(), bytes_.size() - read_});
    std::copy_n(&bytes_[std::exchange(read_, read_ + count)], count, buffer.begin());
    return count;
  }
  size_t write_some(ByteView first, ByteView /*second*/) override { return first.size(); }
  int descriptor() const override { return -1; }
  uint64_t bytes_sent() const override { return 0; }
  uint64_t bytes_received() const override { return read_; }
  size_t reads() const { return reads_; }

 private:
  Bytes bytes_;
  size_t most_;
  std::mt19937_64 random_;
  size_t read_ = 0;
  size_t reads_ = 0;
};

/// As section 5.2 of RFC 6455 has it for a client.
void append_frame(Bytes& wire, uint8_t first_byte, ByteView content, uint32_t mask) {
  const size_t size = content.size();
  const size_t length_bytes = size < 126 ? 0 : size < 65536 ? 2 : 8;
  wire.push_back(first_byte);
  wire.push_back(0x80 | (length_bytes == 0 ? size : length_bytes == 2 ? 126 : 127));
  for (size_t i = length_bytes; i-- > 0;) wire.push_back(size >> 8 * i);
  for (size_t i = 0; i < 4; ++i) wire.push_back(mask >> 8 * i);
  for (size_t i = 0; i < size; ++i) wire.push_back(content[i] ^ mask >> i % 4 * 8);
}

Bytes read_to_the_end(WebSocketStream& stream, std::mt19937& random) {
  Bytes all;
  try {
    while (true) {
      Bytes buffer(1 + random() % (random() % 2 == 0 ? 9 : 90'000));
      const size_t count = stream.read_some(buffer);
      all.insert(all.end(), buffer.begin(), buffer.begin() + count);
    }
  } catch (const ConnectionError&) {
    return all;
  }
}

TEST(WebSocket, UnmasksFramesOfAnyLengthHoweverTheyArriveAndAreRead) {
  std::mt19937 random(6455);
  Bytes wire;
  Bytes expected;
  for (const size_t size : {0, 1, 3, 125, 126, 1023, 1029, 4090, 5121, 5, 65535, 65536, 131'001}) {
    // A message in two frames, with a ping between them.
    for (const uint8_t first_byte : {0x02, 0x80}) {
      Bytes content(size);
      std::ranges::generate(content, std::ref(random));
      append_frame(wire, first_byte, content, random());
      append_frame(wire, 0x89, Bytes(7), random());
      expected.insert(expected.end(), content.begin(), content.end());
    }
  }
  for (const size_t most : {3, 5, 17, 1500, 1'000'000}) {
    WebSocketStream stream(std::make_unique<Trickle>(wire, most));
    EXPECT_TRUE(read_to_the_end(stream, random) == expected) << most;
  }
}

TEST(WebSocket, HandsOverAllThatCameOfALongFrameThatIsCutOff) {
  std::mt19937 random(2);
  Bytes wire;
  append_frame(wire, 0x82, Bytes(60'000, 5), 0x01020304);
  wire.resize(8 + 30'001);
  WebSocketStream stream(std::make_unique<Trickle>(wire, 1500));
  EXPECT_TRUE(read_to_the_end(stream, random) == Bytes(30'001, 5));
}

TEST(WebSocket, ReadsALongFrameInFarLargerPiecesThanTheLibraryDoes) {
  Bytes wire;
  append_frame(wire, 0x82, Bytes(500'000), 77);
  auto carrier = std::make_unique<Trickle>(wire, 1'000'000);
  const Trickle& trickle = *carrier;
  WebSocketStream stream(std::move(carrier));
  Bytes content(500'000);
  for (ByteSpan rest = content; !rest.empty();) rest = rest.subspan(stream.read_some(rest));
  EXPECT_LT(trickle.reads(), 10U);
}

TEST(WebSocket, HoldsALongFrameToTheLimitOnInput) {
  std::mt19937 random(1);
  Bytes wire;
  append_frame(wire, 0x82, Bytes(500'000), 77);
  WebSocketStream stream(std::make_unique<Trickle>(wire, 1500));
  stream.limit_input(20'000);
  EXPECT_THROW(read_to_the_end(stream, random), ProtocolError);
  EXPECT_LT(stream.bytes_received(), 22'000U);
}

}  // namespace
}  // namespace falcon::net
