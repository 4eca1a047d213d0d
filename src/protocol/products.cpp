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
    std::array<he::Term, kMaxTerms> all{};
    const auto terms = std::span(all).first(requests.size());
    for (size_t i = 0; i < terms.size(); ++i) {
      terms[i].left = filters_.spectrum(reply, requests.begin + i, prime_, polynomial_,
                                        &spectra_[i * he::kDegree]);
    }
    for (size_t tile = 0; tile < tiles_; ++tile) {
      for (const auto part : {&he::Ciphertext::body, &he::Ciphertext::mask}) {
        for (size_t i = 0; i < terms.size(); ++i)
          terms[i].right = (requests_[(requests.begin + i) * tiles_ + tile].*part).residues(prime_);
        he::kernels().multiply_add(he::prime(prime_), terms, (sums[tile].*part).residues(prime_));
      }
    }
  }

 private:
  const FilterBank& filters_;
  std::span<const he::Ciphertext> requests_;
  size_t tiles_;
  size_t prime_;
  he::Polynomial polynomial_;
  Buffer<uint64_t> spectra_ = Buffer<uint64_t>(kMaxTerms * he::kDegree);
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
