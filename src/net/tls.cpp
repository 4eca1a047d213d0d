#include "net/tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <cctype>

#include "base/fail.h"
#include "base/file.h"
#include "net/openssl.h"
#include "net/secret.h"

namespace falcon::net {
namespace {

constexpr size_t kMaxKeyFileBytes = size_t{1} << 20;

std::shared_ptr<SSL_CTX> make_context(const SSL_METHOD* method) {
  std::shared_ptr<SSL_CTX> context(SSL_CTX_new(method), SSL_CTX_free);
  SSL_CTX* raw = context.get();
  check_openssl(raw != nullptr && SSL_CTX_set_min_proto_version(raw, TLS1_3_VERSION) == 1 &&
                SSL_CTX_set_num_tickets(raw, 0) == 1 &&
                SSL_CTX_set_ciphersuites(raw,
                                         "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:"
                                         "TLS_CHACHA20_POLY1305_SHA256") == 1);
  SSL_CTX_set_session_cache_mode(raw, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_mode(raw, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  SSL_CTX_set_read_ahead(raw, 1);  // one read for a record, not two
  ERR_clear_error();
  return context;
}

Owned<EVP_PKEY> read_key(const std::filesystem::path& path) {
  const Secret text(read_file(path, kMaxKeyFileBytes));
  const Owned<BIO> source(
      BIO_new_mem_buf(text.bytes().data(), static_cast<int>(text.bytes().size())));
  const auto no_password = [](char*, int, int, void*) { return -1; };
  Owned<EVP_PKEY> key(source ? PEM_read_bio_PrivateKey(source.get(), nullptr, no_password, nullptr)
                             : nullptr);
  ERR_clear_error();
  if (!key) fail<Error>("{}: not a private key in PEM form without a password", path.string());
  return key;
}

/// Also reads what `openssl x509 -fingerprint -sha256` prints after the equals sign.
std::string normalize_fingerprint(std::string_view text) {
  std::string digits;
  for (const unsigned char character : text) {
    if (character != ':') digits += static_cast<char>(std::tolower(character));
  }
  if (digits.size() != 64 || digits.find_first_not_of("0123456789abcdef") != std::string::npos) {
    fail<UsageError>("\"{}\" is not a SHA-256 fingerprint, which has 64 hexadecimal digits", text);
  }
  return digits;
}

[[noreturn]] void refuse_certificate(long verdict, const Address& server) {
  if (verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH) {
    fail<RefusedError>(
        "the server's certificate is not for the host name \"{}\"; connect by a name that it "
        "lists, or give its --fingerprint",
        server.host);
  }
  fail<RefusedError>(
      "the server's certificate is not trusted ({}); get the right --ca or --fingerprint from "
      "the server's owner",
      X509_verify_cert_error_string(verdict));
}

void shake_hands(TlsStream& stream, Seconds timeout, const Heartbeat& heartbeat) {
  const Clock::time_point deadline = after(timeout);
  while (const short events = stream.advance_handshake()) {
    if (!wait_for(stream.descriptor(), events, deadline, heartbeat)) {
      fail<TimeoutError>("timed out after waiting {:g} s for the TLS handshake", timeout.count());
    }
  }
}

}  // namespace

TlsServer::TlsServer(const std::filesystem::path& certificate, const std::filesystem::path& key)
    : context_(make_context(TLS_server_method())) {
  if (SSL_CTX_use_certificate_chain_file(context_.get(), certificate.c_str()) != 1) {
    fail<Error>("{}: cannot be read as a certificate in PEM form: {}", certificate.string(),
                take_openssl_error());
  }
  const X509& own = *SSL_CTX_get0_certificate(context_.get());
  if (X509_cmp_current_time(X509_get0_notAfter(&own)) < 0) {
    fail<Error>("{}: the certificate has expired; renew it", certificate.string());
  }
  fingerprint_ = fingerprint_of(own);
  if (SSL_CTX_use_PrivateKey(context_.get(), read_key(key).get()) != 1 ||
      SSL_CTX_check_private_key(context_.get()) != 1) {
    ERR_clear_error();
    fail<Error>("{}: not the key of the certificate {}", key.string(), certificate.string());
  }
}

std::unique_ptr<TlsStream> TlsServer::accept(Descriptor socket) const {
  auto stream = std::make_unique<TlsStream>(*context_, std::move(socket));
  SSL_set_accept_state(stream->native());
  return stream;
}

TlsClient::TlsClient(const std::filesystem::path& ca, const std::string& fingerprint)
    : context_(make_context(TLS_client_method())) {
  if (!fingerprint.empty()) {
    if (!ca.empty()) fail<UsageError>("give either --ca or --fingerprint, not both");
    // The handshake still proves that the server holds the certificate's key.
    fingerprint_ = normalize_fingerprint(fingerprint);
    return;
  }
  SSL_CTX_set_verify(context_.get(), SSL_VERIFY_PEER, nullptr);
  if (ca.empty()) {
    check_openssl(SSL_CTX_set_default_verify_paths(context_.get()) == 1);
    return;
  }
  if (SSL_CTX_load_verify_file(context_.get(), ca.c_str()) != 1) {
    fail<Error>("{}: cannot be read as certificates in PEM form: {}", ca.string(),
                take_openssl_error());
  }
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context_.get()), X509_V_FLAG_PARTIAL_CHAIN);
}

std::unique_ptr<TlsStream> TlsClient::connect(Descriptor socket, const Address& server,
                                              Seconds timeout, const Heartbeat& heartbeat) const {
  auto stream = std::make_unique<TlsStream>(*context_, std::move(socket));
  SSL* tls = stream->native();
  SSL_set_connect_state(tls);
  SSL_set_hostflags(tls, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  check_openssl(SSL_set1_host(tls, server.host.c_str()) == 1);
  if (!server.is_numeric()) check_openssl(SSL_set_tlsext_host_name(tls, server.host.c_str()) == 1);
  try {
    shake_hands(*stream, timeout, heartbeat);
  } catch (const RefusedError&) {
    const long verdict = SSL_get_verify_result(tls);
    if (fingerprint_.empty() && verdict != X509_V_OK) refuse_certificate(verdict, server);
    throw;
  }
  const X509* certificate = SSL_get0_peer_certificate(tls);
  if (certificate == nullptr) fail<RefusedError>("the server showed no certificate");
  if (!fingerprint_.empty() && fingerprint_of(*certificate) != fingerprint_) {
    fail<RefusedError>(
        "the server's certificate has another fingerprint than the one given; ask the server's "
        "owner whether it has changed");
  }
  return stream;
}

}  // namespace falcon::net
