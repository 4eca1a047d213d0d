#include "net/openssl.h"

#include <openssl/err.h>

#include <array>

#include "base/fail.h"
#include "net/descriptor.h"
#include "net/secret.h"

namespace falcon::net {

std::string take_openssl_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return describe_errno(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "unknown cause";
}

void check_openssl(bool succeeded) {
  if (!succeeded) fail<Error>("OpenSSL failed: {}", take_openssl_error());
}

std::string fingerprint_of(const X509& certificate) {
  std::array<uint8_t, 32> digest{};
  check_openssl(X509_digest(&certificate, EVP_sha256(), digest.data(), nullptr) == 1);
  std::string text;
  for (const uint8_t byte : digest) text += fmt::format("{:02x}", byte);
  return text;
}

void wipe(ByteSpan bytes) {
  if (!bytes.empty()) OPENSSL_cleanse(bytes.data(), bytes.size());
}

}  // namespace falcon::net
