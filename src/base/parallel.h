#pragma once

#include <cstddef>
#include <functional>

namespace falcon {

/// Calls body(0) to body(count - 1), in any order, on all threads. Rethrows what a call throws.
void parallel_for(size_t count, const std::function<void(size_t)>& body);

/// Limits the threads that the whole process computes with. Zero means one for each core.
void set_thread_limit(size_t threads);

/// How many calls of a parallel_for can run at once.
size_t thread_count();

/// While one lives with `serial` set, this thread's loops wake no other thread. For work that takes
/// less time than that.
class SerialScope {
 public:
  explicit SerialScope(bool serial);
  SerialScope(const SerialScope&) = delete;
  SerialScope& operator=(const SerialScope&) = delete;
  ~SerialScope();

 private:
  bool before_;
};

}  // namespace falcon
