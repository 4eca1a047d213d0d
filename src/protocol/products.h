#pragma once

#include "he/bfv.h"
#include "protocol/filter_bank.h"

namespace falcon::protocol {

/// Adds to each sum the products of its reply's filters with its tile's requests. Both spans hold
/// the same tiles, which count fastest: `requests` for every request, `sums` for `replies`.
void add_products(const FilterBank& filters, std::span<const he::Ciphertext> requests,
                  plan::Range replies, std::span<he::Ciphertext> sums);

}  // namespace falcon::protocol
