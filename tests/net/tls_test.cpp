#include "net/tls.h"

#include <gmock/gmock.h>
#include <poll.h>

#include <future>

#include "net/certificate.h"
#include "net/local.h"
#include "net/stream_channel.h"
#include "net/tcp.h"
#include "support/network/relay.h"
#include "support/network/scratch_folder.h"

namespace falcon::net {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr Seconds kPatience{60};

TEST(Address, IsReadAndWrittenAlike) {
  for (const char* text : {"127.0.0.1:0", "example.org:65535", "[::1]:7000"}) {
    EXPECT_EQ(Address::parse(text).to_string(), text);
  }
  for (const char* text : {"", "7000", ":7000", "host", "host:", "host:65536", "host:-1", "::1:7",
                           "host:7x", "http://host:7", "[]:7"}) {
    EXPECT_THROW(Address::parse(text), UsageError) << text;
  }
}

TEST(Address, IsLoopbackOnlyByItsText) {
  for (const char* host : {"127.0.0.1", "127.9.9.9", "::1", "localhost"}) {
    EXPECT_TRUE(Address{host}.is_loopback()) << host;
  }
  for (const char* host :
       {"0.0.0.0", "::", "192.0.2.1", "127.0.0.1.example", "localhost.example"}) {
    EXPECT_FALSE(Address{host}.is_loopback()) << host;
  }
}

TEST(Tcp, NamesTheCauseWhenAPortIsTaken) {
  const Listener listener({"127.0.0.1", 0});
  EXPECT_THAT([&] { const Listener second(listener.address()); },
              ThrowsMessage<Error>(HasSubstr("already in use")));
}

TEST(Relay, DelaysAndThrottlesButKeepsTheBytes) {
  Listener listener({"127.0.0.1", 0});
  const support::Relay relay(listener.address().to_string(),
                             {.round_trip_seconds = 0.1, .bits_per_second = 80e6});
  StreamChannel client(
      std::make_unique<PlainStream>(connect_to(Address::parse(relay.address()), kPatience)),
      kPatience);
  ASSERT_TRUE(wait_for(listener.descriptor(), POLLIN, after(kPatience)));
  StreamChannel server(std::make_unique<PlainStream>(listener.accept().value().socket), kPatience);

  const Bytes message(500'000, 7);
  const Clock::time_point start = Clock::now();
  client.send(message);
  EXPECT_TRUE(server.receive_at_most(message.size()) == message);
  EXPECT_GE(Clock::now() - start, Seconds(0.05 + 0.05));  // no machine is too slow for this
  EXPECT_EQ(relay.bytes_to_server(), client.traffic().bytes_sent);
}

/// The two ends are a pair of local sockets: a host name here is only what the certificate is
/// checked against.
class Tls : public testing::Test {
 protected:
  Tls() {
    write_self_signed(folder / "certificate", folder / "key", {"models.example", "127.0.0.1"});
    write_self_signed(folder / "other", folder / "other_key", {"models.example"});
  }

  using Streams = std::pair<std::unique_ptr<Stream>, std::unique_ptr<Stream>>;

  Streams connect(const TlsClient& client, const std::string& host) {
    auto [near, far] = socket_pair();
    std::unique_ptr<TlsStream> accepted = server().accept(std::move(far));
    auto handshake = std::async(std::launch::async, [&] {
      while (const short events = accepted->advance_handshake()) {
        wait_for(accepted->descriptor(), events, after(kPatience));
      }
    });
    std::unique_ptr<Stream> connected = client.connect(std::move(near), {host}, kPatience);
    handshake.get();
    return {std::move(connected), std::move(accepted)};
  }

  TlsServer server() const { return {folder / "certificate", folder / "key"}; }

  support::ScratchFolder folder;
};

TEST_F(Tls, CarriesLargeMessagesBothWaysAtOnceAndCountsItsOwnBytes) {
  auto [near, far] = connect(TlsClient(folder / "certificate", ""), "models.example");
  StreamChannel client(std::move(near), kPatience);
  StreamChannel server(std::move(far), kPatience);
  Bytes message(5 << 20);
  for (size_t i = 0; i < message.size(); ++i) message[i] = static_cast<uint8_t>(i % 251);
  const auto talk = [&](StreamChannel* channel) {
    channel->send(Bytes(3, 1));
    channel->send(message);
    return channel->receive_at_most(3) == Bytes(3, 1) &&
           channel->receive_at_most(message.size()) == message;
  };
  auto other = std::async(std::launch::async, talk, &server);
  EXPECT_TRUE(talk(&client));
  EXPECT_TRUE(other.get());
  EXPECT_EQ(client.traffic().bytes_sent, server.traffic().bytes_received);
  EXPECT_EQ(client.traffic().bytes_received, server.traffic().bytes_sent);
  EXPECT_GT(client.traffic().bytes_sent, message.size() + message.size() / 1000);
}

TEST_F(Tls, ReportsAFarewellToAPeerThatIsStillSending) {
  auto [near, far] = connect(TlsClient("", server().fingerprint()), "anything.example");
  StreamChannel client(std::move(near), kPatience);
  StreamChannel(std::move(far), kPatience).say_farewell(Reason::refused, "busy");
  EXPECT_THAT([&] { client.send(Bytes(1 << 20)); }, ThrowsMessage<RefusedError>("busy"));
}

TEST_F(Tls, ChecksTheHostNameOrAddress) {
  const TlsClient client(folder / "certificate", "");
  EXPECT_NO_THROW(connect(client, "127.0.0.1"));
  for (const char* host : {"other.example", "127.0.0.2"}) {
    EXPECT_THAT([&] { connect(client, host); },
                ThrowsMessage<RefusedError>(HasSubstr("not for the host name")));
  }
}

TEST_F(Tls, RefusesACertificateThatNobodyTrustedVouchesFor) {
  for (const auto& ca : {folder / "other", std::filesystem::path()}) {
    EXPECT_THAT([&] { connect(TlsClient(ca, ""), "models.example"); },
                ThrowsMessage<RefusedError>(HasSubstr("not trusted")));
  }
}

TEST_F(Tls, RefusesAnotherFingerprint) {
  const TlsClient client("", TlsServer(folder / "other", folder / "other_key").fingerprint());
  EXPECT_THAT([&] { connect(client, "models.example"); },
              ThrowsMessage<RefusedError>(HasSubstr("another fingerprint")));
  EXPECT_THROW(TlsClient("", "abcd"), UsageError);
}

TEST_F(Tls, NamesTheFileThatIsOfNoUse) {
  const auto problem = [&](const char* certificate, const char* key) {
    return [=, this] { const TlsServer server(folder / certificate, folder / key); };
  };
  folder.write("empty", "");
  EXPECT_THAT(problem("missing", "key"), ThrowsMessage<Error>(HasSubstr("No such file")));
  EXPECT_THAT(problem("key", "key"), ThrowsMessage<Error>(HasSubstr("as a certificate")));
  EXPECT_THAT(problem("certificate", "empty"),
              ThrowsMessage<Error>(HasSubstr("not a private key")));
  EXPECT_THAT(problem("certificate", "other_key"),
              ThrowsMessage<Error>(HasSubstr("not the key of")));
}

}  // namespace
}  // namespace falcon::net
