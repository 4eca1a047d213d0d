#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "net/address.h"
#include "service/server/monitor.h"

struct mg_connection;
struct mg_context;

namespace falcon::service {

/// "HOST:PORT", or a port alone, which means loopback. Throws UsageError.
net::Address parse_status_address(const std::string& text);

/// Answers GET /healthz and GET /metrics over HTTP, from threads of its own.
class StatusPage {
 public:
  /// Throws Error if it cannot listen there.
  StatusPage(const net::Address& address, Monitor& monitor);
  StatusPage(const StatusPage&) = delete;
  StatusPage& operator=(const StatusPage&) = delete;

  /// With the port that was bound.
  const net::Address& address() const { return address_; }

  /// From now on /healthz tells load balancers to send their clients elsewhere.
  void announce_stop() { stopping_ = true; }

 private:
  static int answer(mg_connection* connection);

  net::Address address_;
  Monitor& monitor_;
  std::atomic<bool> stopping_ = false;
  std::unique_ptr<mg_context, void (*)(mg_context*)> web_server_;
};

}  // namespace falcon::service
