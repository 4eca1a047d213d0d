// Token files. A client that is given the server's own file picks a token that the server accepts.

#include "base/fail.h"
#include "service/server/ledger.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace falcon;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  const auto token = service::TokenHash::of(service::first_token(text));
  std::vector<service::Grant> grants;
  try {
    grants = service::parse_grants(text, "tokens");
  } catch (const Error&) {
    return 0;
  }
  service::Ledger ledger;
  ledger.set_grants(grants);
  if (grants[0].quota != 0) ledger.charge(token, net::Seconds(1));
  return 0;
}
