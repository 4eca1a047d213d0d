#include "cli/progress_bar.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string>

namespace falcon::cli {
namespace {

constexpr size_t kWidth = 30;

bool can_draw() {
  const char* terminal = std::getenv("TERM");
  return ::isatty(STDERR_FILENO) == 1 && (terminal == nullptr || std::string(terminal) != "dumb");
}

}  // namespace

ProgressBar::ProgressBar() : on_terminal_(can_draw()) {
  reset();
}

void ProgressBar::update(double fraction) {
  const Clock::time_point now = Clock::now();
  if (!on_terminal_ || now < next_drawing_) return;
  next_drawing_ = now + std::chrono::milliseconds(100);
  fraction = std::clamp(fraction, 0.0, 1.0);
  const std::string done(static_cast<size_t>(fraction * kWidth), '#');
  const auto seconds = std::chrono::duration_cast<std::chrono::seconds>(now - start_).count();
  std::fputs(
      fmt::format("\r[{:.<{}}] {:3.0f}%  {} s", done, kWidth, fraction * 100, seconds).c_str(),
      stderr);
  visible_ = true;
}

void ProgressBar::reset() {
  if (visible_) std::fputs("\r\x1b[K", stderr);
  visible_ = false;
  start_ = Clock::now();
  next_drawing_ = start_ + std::chrono::seconds(1);
}

}  // namespace falcon::cli
