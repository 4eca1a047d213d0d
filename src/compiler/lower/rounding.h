#pragma once

#include <cmath>
#include <cstdint>

namespace falcon::compiler {

/// The nearest integer, mod 2^32.
inline int32_t round_to_ring(double value) {
  if (!(std::abs(value) < 0x1p62)) value = std::isfinite(value) ? std::fmod(value, 0x1p32) : 0;
  return static_cast<int32_t>(static_cast<int64_t>(value + std::copysign(0.5, value)));
}

}  // namespace falcon::compiler
