#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace falcon {

/// Shares the loops of one thread with others that lend themselves. It stands in for TBB in a
/// browser, where only JavaScript can start a thread, and none may come at all.
class Crew {
 public:
  /// Calls body(0) to body(count - 1), here and on the helpers that get there in time. Rethrows
  /// the first exception, after which no further call starts. A body must not run a loop itself.
  void run(size_t count, const std::function<void(size_t)>& body);

  /// Takes part in every loop from now on, and sleeps in between, until dismiss().
  void help();
  /// Between two loops, and for good.
  void dismiss();

  /// The helpers so far, and the caller of run().
  size_t size() const { return helpers_ + 1; }

 private:
  struct Loop;

  std::atomic<size_t> helpers_ = 0;
  std::atomic<bool> dismissed_ = false;
  /// Goes up as a loop opens to helpers, and again as it closes. So it is odd while one is open.
  std::atomic<uint32_t> phase_ = 0;
  /// Helpers that may be using `loop_`.
  std::atomic<uint32_t> inside_ = 0;
  Loop* loop_ = nullptr;
};

}  // namespace falcon
