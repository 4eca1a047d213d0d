#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include "base/buffer.h"
#include "base/bytes.h"
#include "base/parallel.h"
#include "crypto/random.h"

namespace falcon::protocol {

/// Calls body(index, random) for each index in parallel, each with a random stream of its own.
inline void parallel_with_random(size_t count, crypto::Random& random,
                                 const std::function<void(size_t, crypto::Random&)>& body) {
  SecretBuffer<crypto::SecretSeed> seeds(count);
  random.fill(writable_bytes_of(seeds));
  parallel_for(count, [&](size_t index) {
    crypto::Random own(seeds[index]);
    body(index, own);
  });
}

/// Random things that one party can make alone, ahead of time, and must use only once.
template <typename Item>
class OneTimeStock {
 public:
  explicit OneTimeStock(std::function<Item(crypto::Random&)> make) : make_(std::move(make)) {}

  /// Tops up the stock to `count`, but not beyond `limit`; more than that is dropped.
  void prepare(size_t count, size_t limit = SIZE_MAX) {
    if (items_.size() > limit) items_.erase(items_.begin() + limit, items_.end());
    count = std::min(count, limit);
    if (items_.size() >= count) return;
    std::vector<std::optional<Item>> fresh(count - items_.size());
    parallel_with_random(fresh.size(), random_,
                         [&](size_t i, crypto::Random& random) { fresh[i] = make_(random); });
    for (auto& item : fresh) items_.push_back(std::move(*item));
  }

  /// Makes what is lacking.
  std::vector<Item> take(size_t count) {
    prepare(count);
    std::vector<Item> taken(std::make_move_iterator(items_.end() - count),
                            std::make_move_iterator(items_.end()));
    items_.erase(items_.end() - count, items_.end());
    return taken;
  }

 private:
  std::function<Item(crypto::Random&)> make_;
  crypto::Random random_;
  std::vector<Item> items_;
};

}  // namespace falcon::protocol
