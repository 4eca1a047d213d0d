// Whatever a peer sends ends in messages within their limits, or in an error whose text is safe.

#include <string>

#include "base/fail.h"
#include "fuzz/memory_stream.h"
#include "net/printable.h"
#include "net/stream_channel.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace falcon;
  constexpr size_t kLimit = 100'000;
  net::StreamChannel channel(std::make_unique<support::MemoryStream>(ByteView(data, size)),
                             net::Seconds(1));
  std::string error_text;
  bool within_limit = true;
  try {
    while (within_limit) {
      Bytes message = channel.receive_at_most(kLimit);
      within_limit = message.size() <= kLimit;
      channel.send(message);
      channel.receive(message);
    }
  } catch (const Error& error) {
    error_text = error.what();
  }
  require(within_limit, "a message keeps to its limit");
  require(net::printable(error_text) == error_text, "an error's text is printable");
  require(std::ranges::none_of(error_text, [](uint8_t byte) { return byte < ' '; }),
          "an error's text has no control character");
  return 0;
}
