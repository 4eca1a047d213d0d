#include "service/server/status_page.h"

#include <civetweb.h>

#include <array>

#include "base/fail.h"
#include "net/tcp.h"

namespace falcon::service {
namespace {

int respond(mg_connection* connection, int status, const std::string& body) {
  const std::string response = fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: text/plain; version=0.0.4\r\nContent-Length: {}\r\n"
      "Connection: close\r\n\r\n{}",
      status, mg_get_response_code_text(connection, status), body.size(), body);
  mg_write(connection, response.data(), response.size());
  return status;
}

}  // namespace

net::Address parse_status_address(const std::string& text) {
  const bool port_alone = text.find_first_not_of("0123456789") == std::string::npos;
  return net::Address::parse(port_alone ? "127.0.0.1:" + text : text);
}

StatusPage::StatusPage(const net::Address& address, Monitor& monitor)
    : address_(address), monitor_(monitor), web_server_(nullptr, mg_stop) {
  const std::string ports = net::to_numeric(address).to_string();
  std::array<const char*, 7> options = {"listening_ports",    ports.c_str(), "num_threads", "4",
                                        "request_timeout_ms", "2000",        nullptr};
  mg_callbacks callbacks{};
  callbacks.begin_request = answer;
  web_server_.reset(mg_start(&callbacks, this, options.data()));
  mg_server_port bound{};
  if (!web_server_ || mg_get_server_ports(web_server_.get(), 1, &bound) != 1) {
    fail<Error>("cannot listen on {} for --metrics; is the port in use?", address.to_string());
  }
  address_.port = static_cast<uint16_t>(bound.port);
}

int StatusPage::answer(mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  StatusPage& page = *static_cast<StatusPage*>(request.user_data);
  const std::string_view path = request.local_uri != nullptr ? request.local_uri : "";
  try {
    if (std::string_view(request.request_method) != "GET") return respond(connection, 405, "");
    if (path == "/metrics") return respond(connection, 200, page.monitor_.metrics());
    if (path != "/healthz") return respond(connection, 404, "try /healthz or /metrics\n");
    return page.stopping_ ? respond(connection, 503, "stopping\n")
                          : respond(connection, 200, "ok\n");
  } catch (const std::exception&) {
    return 500;  // nothing may be thrown through the web server's C frames
  }
}

}  // namespace falcon::service
