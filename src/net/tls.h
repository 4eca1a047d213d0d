#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "net/address.h"
#include "net/tls_stream.h"

// Who a server is, and whom a client believes. TLS 1.3 only, with a full handshake each time.

struct ssl_ctx_st;

namespace falcon::net {

class TlsServer {
 public:
  /// Reads PEM files. Throws Error, naming the file and the cause.
  TlsServer(const std::filesystem::path& certificate, const std::filesystem::path& key);

  const std::string& fingerprint() const { return fingerprint_; }

  /// The stream's handshake is yet to be done.
  std::unique_ptr<TlsStream> accept(Descriptor socket) const;

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  std::string fingerprint_;
};

class TlsClient {
 public:
  /// Trusts the one certificate with this fingerprint, or else those that the file `ca` vouches
  /// for, or else the system's roots. Throws UsageError or Error.
  TlsClient(const std::filesystem::path& ca, const std::string& fingerprint);

  /// Does the handshake. Throws RefusedError unless the peer proves to be `server`.
  std::unique_ptr<TlsStream> connect(Descriptor socket, const Address& server, Seconds timeout,
                                     const Heartbeat& heartbeat = {}) const;

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  std::string fingerprint_;
};

}  // namespace falcon::net
