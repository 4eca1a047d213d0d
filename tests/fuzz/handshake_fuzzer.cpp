// The same bytes are given to the server as a client's handshake, and to the client as an offer.

#include "base/fail.h"
#include "fuzz/memory_stream.h"
#include "net/printable.h"
#include "service/server/greeting.h"

namespace falcon::service {
namespace {

constexpr std::string_view kToken = "the-token-in-the-seeds";

/// Whether `parse` accepts its input. It may refuse only in the ways that the callers expect.
template <typename Parse>
bool accepts(Parse parse) {
  try {
    parse();
    return true;
  } catch (const ProtocolError&) {
  } catch (const RefusedError&) {
  } catch (const ConnectionError&) {
  }
  return false;
}

void greet(ByteView bytes) {
  Ledger ledger;
  ledger.set_grants(parse_grants(kToken, ""));
  support::MemoryStream stream(bytes);
  const Bytes offer(100);
  Greeting greeting(offer, ledger);
  if (!accepts([&] { greeting.advance(stream); })) return;
  require(greeting.introduction().token == TokenHash::of(kToken), "only the token gets in");
}

void read_offer(ByteView bytes) {
  Offer offer;
  if (!accepts([&] { offer = Offer::decode(bytes); })) return;
  for (const std::string& label : offer.plan.labels) {
    require(net::printable(label) == label, "a label is printable");
  }
}

void read_request(ByteView bytes) {
  Request request;
  if (!accepts([&] { request = Request::decode(bytes); })) return;
  require(std::ranges::equal(request.encode(), bytes), "a request has one encoding");
}

}  // namespace
}  // namespace falcon::service

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  falcon::service::greet({data, size});
  falcon::service::read_offer({data, size});
  falcon::service::read_request({data, size});
  return 0;
}
