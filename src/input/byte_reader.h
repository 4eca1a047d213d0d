#pragma once

#include <algorithm>
#include <string_view>

#include "base/bytes.h"
#include "base/fail.h"

namespace falcon::input {

inline std::string_view text_of(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline bool has_signature(ByteView bytes, std::string_view signature, size_t offset = 0) {
  return bytes.size() >= offset && text_of(bytes).substr(offset).starts_with(signature);
}

/// Walks through untrusted bytes. Throws InputError rather than pass their end.
class ByteReader {
 public:
  /// `what` is the subject of the error message, such as "the BMP file".
  ByteReader(ByteView bytes, const char* what, std::endian order = std::endian::little)
      : rest_(bytes), what_(what), order_(order) {}

  ByteView rest() const { return rest_; }
  bool at_end() const { return rest_.empty(); }

  ByteView take(size_t count) {
    if (count > rest_.size()) fail<InputError>("{} is cut off", what_);
    const ByteView taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  /// An unsigned number of at most four bytes.
  uint32_t number(size_t size) {
    const ByteView bytes = take(size);
    uint32_t value = 0;
    for (size_t i = 0; i < size; ++i) {
      value = value << 8 | bytes[order_ == std::endian::big ? i : size - 1 - i];
    }
    return value;
  }

  uint8_t u8() { return take(1)[0]; }
  uint16_t u16() { return number(2); }
  uint32_t u32() { return number(4); }

 private:
  ByteView rest_;
  const char* what_;
  std::endian order_;
};

}  // namespace falcon::input
