#pragma once

#include "he/limbs.h"
#include "he/reply.h"
#include "protocol/filter_bank.h"

// The products of requests and filters, by one of two methods. Both give the very same sums.

namespace falcon::protocol {

/// With the ring's own transform: adds to `target` the products for sum number `sum`, given the
/// requests of its tile. Cheap to start, but slow unless the filters' spectra are kept.
void add_products(const FilterBank& filters, std::span<const he::Ciphertext> requests, size_t sum,
                  he::Ciphertext& target);

/// With limbs, for one tile. Each request and each sum costs more, and each product much less.
class LimbProducts {
 public:
  /// Local. Whether that beats transforming the filters afresh.
  static bool suits(const plan::LinearLayout& layout);
  /// Local. How many sums to ask for at a time: whole replies, and whole batches if memory allows.
  static size_t burst_size(const plan::LinearLayout& layout);
  static size_t memory_bytes(const plan::LinearLayout& layout);

  /// `filters` must outlive this.
  explicit LimbProducts(const FilterBank& filters)
      : filters_(&filters), pattern_(filters.pattern()) {}

  void start_tile(std::span<const he::Ciphertext> requests) { requests_.assign(requests); }
  /// Valid until the next call.
  std::span<const he::WideCiphertext> compute(plan::Range sums);

 private:
  const FilterBank* filters_;
  he::fft::Pattern pattern_;
  he::LimbSpectra requests_;
  Buffer<he::fft::Weights> weights_;
  std::vector<he::WideCiphertext> results_;
};

}  // namespace falcon::protocol
