#pragma once

#include <chrono>

namespace falcon::cli {

/// A bar on standard error, if that is a terminal, for work that has lasted over a second.
class ProgressBar {
 public:
  ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { reset(); }

  void update(double fraction);

  /// Wipes the bar, and starts the clock for the next piece of work.
  void reset();

 private:
  using Clock = std::chrono::steady_clock;

  bool on_terminal_;
  bool visible_ = false;
  Clock::time_point start_;
  Clock::time_point next_drawing_;
};

}  // namespace falcon::cli
