#pragma once

#include <memory>
#include <optional>

#include "falcon/client.h"
#include "net/address.h"
#include "net/stream_channel.h"
#include "net/tls.h"

namespace falcon::service {

/// Throws UsageError if the options contradict each other.
bool client_uses_tls(const net::Address& server, const ClientOptions& options);

/// Opens channels to one server, as securely as the options say.
class Dialer {
 public:
  /// Checks the options, without using the network.
  Dialer(const std::string& address, const ClientOptions& options);

  const net::Address& address() const { return address_; }

  net::Descriptor reach(const net::Heartbeat& heartbeat) const;
  std::unique_ptr<net::StreamChannel> secure(net::Descriptor socket,
                                             const net::Heartbeat& heartbeat) const;

 private:
  net::Address address_;
  net::Seconds timeout_;
  std::optional<net::TlsClient> tls_;
};

}  // namespace falcon::service
