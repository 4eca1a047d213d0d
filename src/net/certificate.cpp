#include "net/certificate.h"

#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>

#include "base/file.h"
#include "net/address.h"
#include "net/openssl.h"

namespace falcon::net {
namespace {

constexpr int kValidDays = 3650;

void add_extension(X509& certificate, int kind, const std::string& value) {
  const Owned<X509_EXTENSION> extension(X509V3_EXT_conf_nid(nullptr, nullptr, kind, value.c_str()));
  check_openssl(extension && X509_add_ext(&certificate, extension.get(), -1) == 1);
}

std::string alternative_names(const std::vector<std::string>& hosts) {
  std::string names;
  for (const std::string& host : hosts) {
    if (!names.empty()) names += ",";
    names += (Address{host}.is_numeric() ? "IP:" : "DNS:") + host;
  }
  return names;
}

Owned<X509> sign_own(EVP_PKEY& key, const std::vector<std::string>& hosts) {
  Owned<X509> certificate(X509_new());
  X509* raw = certificate.get();
  uint64_t serial = 0;
  check_openssl(raw != nullptr &&
                RAND_bytes(reinterpret_cast<uint8_t*>(&serial), sizeof(serial)) == 1);
  // Replicas' certificates may share a file of trusted ones, where equal subjects would clash.
  const std::string subject = "falcon " + std::to_string(serial);
  X509_NAME* name = X509_get_subject_name(raw);
  check_openssl(X509_set_version(raw, X509_VERSION_3) == 1 &&
                ASN1_INTEGER_set_uint64(X509_get_serialNumber(raw), serial) == 1 &&
                X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, bytes_of(subject).data(),
                                           static_cast<int>(subject.size()), -1, 0) == 1 &&
                X509_set_issuer_name(raw, name) == 1 && X509_set_pubkey(raw, &key) == 1);
  // From yesterday on, for clients whose clocks are behind.
  check_openssl(X509_time_adj_ex(X509_getm_notBefore(raw), -1, 0, nullptr) != nullptr &&
                X509_time_adj_ex(X509_getm_notAfter(raw), kValidDays, 0, nullptr) != nullptr);
  add_extension(*raw, NID_basic_constraints, "critical,CA:FALSE");
  add_extension(*raw, NID_ext_key_usage, "serverAuth");
  add_extension(*raw, NID_subject_alt_name, alternative_names(hosts));
  check_openssl(X509_sign(raw, &key, EVP_sha256()) > 0);
  return certificate;
}

void write_memory(const std::filesystem::path& path, BIO& memory) {
  char* data = nullptr;
  const long size = BIO_get_mem_data(&memory, &data);
  write_file_atomically(path, {reinterpret_cast<uint8_t*>(data), static_cast<size_t>(size)});
}

}  // namespace

void write_self_signed(const std::filesystem::path& certificate, const std::filesystem::path& key,
                       const std::vector<std::string>& hosts) {
  const Owned<EVP_PKEY> pair(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  const Owned<BIO> key_text(BIO_new(BIO_s_secmem()));  // wiped when freed
  const Owned<BIO> certificate_text(BIO_new(BIO_s_mem()));
  check_openssl(pair && key_text && certificate_text);
  check_openssl(PEM_write_bio_PrivateKey(key_text.get(), pair.get(), nullptr, nullptr, 0, nullptr,
                                         nullptr) == 1);
  check_openssl(PEM_write_bio_X509(certificate_text.get(), sign_own(*pair, hosts).get()) == 1);
  write_memory(key, *key_text);
  write_memory(certificate, *certificate_text);
}

}  // namespace falcon::net
