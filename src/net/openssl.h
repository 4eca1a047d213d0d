#pragma once

#include <openssl/ssl.h>

#include <memory>
#include <string>

// For the files of this folder that use OpenSSL.

namespace falcon::net {

struct OpenSslDeleter {
  void operator()(BIO* object) const { BIO_free(object); }
  void operator()(EVP_PKEY* object) const { EVP_PKEY_free(object); }
  void operator()(X509* object) const { X509_free(object); }
  void operator()(X509_EXTENSION* object) const { X509_EXTENSION_free(object); }
};

template <typename Object>
using Owned = std::unique_ptr<Object, OpenSslDeleter>;

/// The first cause in this thread's queue of errors, which is then emptied.
std::string take_openssl_error();

/// For calls that fail only when memory runs out. Throws Error.
void check_openssl(bool succeeded);

/// SHA-256, as 64 lower-case hexadecimal digits.
std::string fingerprint_of(const X509& certificate);

}  // namespace falcon::net
