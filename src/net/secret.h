#pragma once

#include <string_view>
#include <utility>

#include "base/bytes.h"

namespace falcon::net {

/// Overwrites memory in a way that the compiler may not leave out.
void wipe(ByteSpan bytes);

/// The content of a key or token file, wiped when it goes.
class Secret {
 public:
  explicit Secret(Bytes bytes) : bytes_(std::move(bytes)) {}
  Secret(Secret&&) = default;
  ~Secret() { wipe(bytes_); }

  ByteView bytes() const { return bytes_; }
  std::string_view text() const {
    return {reinterpret_cast<const char*>(bytes_.data()), bytes_.size()};
  }

 private:
  Bytes bytes_;
};

}  // namespace falcon::net
