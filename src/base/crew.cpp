#include "base/crew.h"

#include <exception>

namespace falcon {
namespace {

using Word = std::atomic<uint32_t>;

// Emscripten's std::atomic would poll.
#ifdef __wasm__
void sleep_while(Word& word, uint32_t value) {
  __builtin_wasm_memory_atomic_wait32(reinterpret_cast<int*>(&word), static_cast<int>(value), -1);
}
void wake(Word& word) {
  __builtin_wasm_memory_atomic_notify(reinterpret_cast<int*>(&word), UINT32_MAX);
}
#else
void sleep_while(Word& word, uint32_t value) {
  word.wait(value);
}
void wake(Word& word) {
  word.notify_all();
}
#endif

}  // namespace

struct Crew::Loop {
  void work() noexcept {
    try {
      for (size_t i = 0; !has_failed && (i = next++) < count;) body(i);
    } catch (...) {
      if (!has_failed.exchange(true)) failure = std::current_exception();
    }
  }

  size_t count;
  const std::function<void(size_t)>& body;
  std::atomic<size_t> next = 0;
  std::atomic<bool> has_failed = false;
  std::exception_ptr failure = nullptr;
};

// A helper counts itself in before it checks that the loop is open, and this closes the loop before
// it checks the count. So one of the two sees the other.
void Crew::run(size_t count, const std::function<void(size_t)>& body) {
  Loop loop{count, body};
  loop_ = &loop;
  ++phase_;
  wake(phase_);
  loop.work();
  ++phase_;
  for (uint32_t inside = 0; (inside = inside_) != 0;) sleep_while(inside_, inside);
  loop_ = nullptr;
  if (loop.failure) std::rethrow_exception(loop.failure);
}

void Crew::help() {
  ++helpers_;
  for (uint32_t phase = phase_; !dismissed_; phase = phase_) {
    if (phase % 2 != 0) {
      ++inside_;
      if (phase_ == phase) loop_->work();
      if (--inside_ == 0) wake(inside_);
    }
    sleep_while(phase_, phase);
  }
}

void Crew::dismiss() {
  dismissed_ = true;
  phase_ += 2;
  wake(phase_);
}

}  // namespace falcon
