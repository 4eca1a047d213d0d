#pragma once

#include <algorithm>

#include "net/descriptor.h"

namespace falcon::net {

/// Decides whether a wait begins by trying again and again.
///
/// A peer on another core of this machine mostly answers sooner than a sleeping thread wakes. But
/// a peer on the same core cannot answer until the spin ends, and one far away never does in time.
/// So each spin in vain doubles the number of waits that go without. Yielding instead would hand
/// a whole time slice to any other busy program, on every round.
class Spinner {
 public:
  /// At the start of each wait.
  void start(Clock::time_point now) {
    if (spinning_) penalty_ = 0;  // the last wait ended within its spin
    spinning_ = skips_ == 0;
    if (!spinning_) --skips_;
    end_ = now + kSpin;
  }

  /// Whether to try again at once, instead of sleeping.
  bool goes_on(Clock::time_point now) {
    if (spinning_ && now >= end_) {
      spinning_ = false;
      skips_ = penalty_;
      penalty_ = std::min(2 * penalty_ + 1, kMaxSkips);
    }
    return spinning_;
  }

 private:
  static constexpr auto kSpin = std::chrono::microseconds(50);
  static constexpr int kMaxSkips = 31;

  Clock::time_point end_;
  bool spinning_ = false;
  int skips_ = 0;
  int penalty_ = 0;
};

}  // namespace falcon::net
