#include "protocol/products.h"

#include <algorithm>

#include "base/parallel.h"
#include "he/kernels.h"

// Most of a large prediction is spent here. A task takes one prime and a few replies, and goes
// through the requests a handful at a time, so that those stay in the cache for all its replies.

namespace falcon::protocol {
namespace {

using he::kMaxTerms;
using he::kPrimes;
using plan::Range;

class ProductTask {
 public:
  ProductTask(const FilterBank& filters, std::span<const he::Ciphertext> requests, size_t prime)
      : filters_(filters),
        requests_(requests),
        tiles_(requests.size() / filters.layout().requests()),
        prime_(prime) {}

  /// `sums` are those of one reply, and there are at most kMaxTerms requests.
  void add(size_t reply, Range requests, std::span<he::Ciphertext> sums) {
    if (tiles_ == 1 && !filters_.keeps_spectra() && kernels_.start_forward != nullptr)
      return add_fused(reply, requests, sums[0]);
    std::array<he::Term, kMaxTerms> all{};
    const auto terms = std::span(all).first(requests.size());
    for (size_t i = 0; i < terms.size(); ++i)
      terms[i].left = spectrum(reply, requests.begin + i, space(i));
    for (size_t tile = 0; tile < tiles_; ++tile) {
      for (const auto half : {&he::Ciphertext::body, &he::Ciphertext::mask}) {
        for (size_t i = 0; i < terms.size(); ++i)
          terms[i].right = (requests_[(requests.begin + i) * tiles_ + tile].*half).residues(prime_);
        kernels_.multiply_add(he::prime(prime_), terms, (sums[tile].*half).residues(prime_));
      }
    }
  }

 private:
  /// A little more than a spectrum, so that they do not all fall into the same sets of the cache.
  static constexpr size_t kSpacing = he::kDegree + 64;
  uint64_t* space(size_t term) { return &spaces_[term * kSpacing]; }

  const uint64_t* spectrum(size_t reply, size_t request, uint64_t* space) {
    if (filters_.keeps_spectra()) return filters_.kept_spectrum(reply, request, prime_);
    filters_.lay_out(reply, request, wide_.data());
    kernels_.forward(he::prime(prime_), wide_.data(), space);
    return space;
  }

  void add_fused(size_t reply, Range requests, he::Ciphertext& sum) {
    std::array<he::FilterTerm, kMaxTerms> terms{};
    for (size_t i = 0; i < requests.size(); ++i) {
      filters_.lay_out(reply, requests.begin + i, narrow_.data());
      kernels_.start_forward(he::prime(prime_), narrow_.data(), space(i));
      const he::Ciphertext& request = requests_[requests.begin + i];
      terms[i] = {space(i), {request.body.residues(prime_), request.mask.residues(prime_)}};
    }
    kernels_.finish_and_multiply_add(he::prime(prime_), std::span(terms).first(requests.size()),
                                     {sum.body.residues(prime_), sum.mask.residues(prime_)});
  }

  const he::Kernels& kernels_ = he::kernels();
  const FilterBank& filters_;
  std::span<const he::Ciphertext> requests_;
  size_t tiles_;
  size_t prime_;
  Buffer<int64_t> wide_ = Buffer<int64_t>(he::kDegree);
  Buffer<int32_t> narrow_ = Buffer<int32_t>(he::kDegree);
  Buffer<uint64_t> spaces_ = Buffer<uint64_t>(kMaxTerms * kSpacing);
};

}  // namespace

void add_products(const FilterBank& filters, std::span<const he::Ciphertext> requests,
                  Range replies, std::span<he::Ciphertext> sums) {
  const plan::LinearLayout& layout = filters.layout();
  const size_t tiles = sums.size() / replies.size();
  const size_t parts = std::min(replies.size(), divide_up(thread_count(), kPrimes.size()));
  parallel_for(parts * kPrimes.size(), [&](size_t number) {
    const size_t part = number / kPrimes.size();
    const Range mine{replies.begin + part * replies.size() / parts,
                     replies.begin + (part + 1) * replies.size() / parts};
    ProductTask task(filters, requests, number % kPrimes.size());
    const size_t end = layout.requests_of_reply(mine.end - 1).end;
    for (size_t first = layout.requests_of_reply(mine.begin).begin; first < end;
         first += kMaxTerms) {
      for (size_t reply = mine.begin; reply < mine.end; ++reply) {
        const Range needed = layout.requests_of_reply(reply);
        const Range now{std::max(first, needed.begin), std::min(first + kMaxTerms, needed.end)};
        if (now.begin < now.end)
          task.add(reply, now, sums.subspan((reply - replies.begin) * tiles, tiles));
      }
    }
  });
}

}  // namespace falcon::protocol
