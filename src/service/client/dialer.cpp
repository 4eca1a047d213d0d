#include "service/client/dialer.h"

#include "base/fail.h"
#include "net/tcp.h"
#include "service/limits.h"

namespace falcon::service {

bool client_uses_tls(const net::Address& server, const ClientOptions& options) {
  const bool has_trust = !options.ca.empty() || !options.fingerprint.empty();
  if (has_trust && options.tls == false) {
    fail<UsageError>("--ca and --fingerprint are for TLS, which --no-tls turns off");
  }
  return options.tls.value_or(has_trust || !server.is_loopback());
}

Dialer::Dialer(const std::string& address, const ClientOptions& options)
    : address_(net::Address::parse(address)),
      timeout_(checked_seconds("--timeout", options.timeout, 0.001)) {
  if (client_uses_tls(address_, options)) tls_.emplace(options.ca, options.fingerprint);
}

net::Descriptor Dialer::reach(const net::Heartbeat& heartbeat) const {
  return net::connect_to(address_, timeout_, heartbeat);
}

std::unique_ptr<net::StreamChannel> Dialer::secure(net::Descriptor socket,
                                                   const net::Heartbeat& heartbeat) const {
  std::unique_ptr<net::Stream> stream;
  if (tls_) {
    stream = tls_->connect(std::move(socket), address_, timeout_, heartbeat);
  } else {
    stream = std::make_unique<net::PlainStream>(std::move(socket));
  }
  return std::make_unique<net::StreamChannel>(std::move(stream), timeout_, heartbeat);
}

}  // namespace falcon::service
