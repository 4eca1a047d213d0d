#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "net/tls.h"
#include "protocol/session.h"
#include "service/handshake.h"

namespace falcon::service {

/// A model as it is on offer. Safe to use from many threads.
class Offering {
 public:
  /// Throws UsageError if the model cannot be disclosed in this way.
  Offering(const std::shared_ptr<const model::Model>& model, const plan::Disclosure& disclosure);

  const plan::Disclosure& disclosure() const { return disclosure_; }
  ByteView encoded_offer() const { return encoded_offer_; }
  const protocol::ServedModel& served() const { return served_; }

  /// What a session with these settings needs, without anything prepared ahead.
  uint64_t session_memory(const protocol::Settings& settings) const;

 private:
  plan::Disclosure disclosure_;
  Bytes encoded_offer_;
  protocol::ServedModel served_;

  /// Most clients choose alike, so the latest estimate is kept.
  mutable std::mutex mutex_;
  mutable std::optional<protocol::Settings> estimated_for_;
  mutable uint64_t estimate_ = 0;
};

/// What a reload replaces. A connection keeps the edition that it began with.
struct Edition {
  std::shared_ptr<const Offering> offering;
  std::shared_ptr<const net::TlsServer> tls;  ///< null for plain TCP
};

}  // namespace falcon::service
