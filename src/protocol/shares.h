#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace falcon::protocol {

/// One party's additive shares of a tensor, mod 2^32.
using Shares = std::vector<uint32_t>;
using SharesView = std::span<const uint32_t>;

}  // namespace falcon::protocol
