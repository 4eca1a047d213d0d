#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace falcon::net {

struct Address {
  std::string host;  ///< a name, or an IP address without brackets
  uint16_t port = 0;

  /// Reads "HOST:PORT" or "[IPv6]:PORT". Throws UsageError.
  static Address parse(std::string_view text);
  std::string to_string() const;

  bool is_numeric() const;
  /// Decided by the text alone, so that no name server has a say in whether TLS is used.
  bool is_loopback() const;
  /// "0.0.0.0" or "::".
  bool is_wildcard() const { return host == "0.0.0.0" || host == "::"; }
};

/// This machine's name.
std::string host_name();

}  // namespace falcon::net
