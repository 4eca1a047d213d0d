#include "base/parallel.h"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <memory>
#include <mutex>

namespace falcon {

namespace {
thread_local bool is_serial = false;
}  // namespace

SerialScope::SerialScope(bool serial) : before_(is_serial) {
  is_serial = before_ || serial;
}

SerialScope::~SerialScope() {
  is_serial = before_;
}

void parallel_for(size_t count, const std::function<void(size_t)>& body) {
  if (count <= 1 || thread_count() == 1) {
    for (size_t i = 0; i < count; ++i) body(i);
    return;
  }
  // Isolated, so that a waiting caller never picks up another caller's task: it may hold a lock.
  tbb::this_task_arena::isolate([&] { tbb::parallel_for(size_t{0}, count, std::cref(body)); });
}

void set_thread_limit(size_t threads) {
  static std::mutex mutex;
  static std::unique_ptr<tbb::global_control> limit;
  const std::scoped_lock lock(mutex);
  limit.reset();
  if (threads > 0) {
    limit = std::make_unique<tbb::global_control>(tbb::global_control::max_allowed_parallelism,
                                                  threads);
  }
}

size_t thread_count() {
  if (is_serial) return 1;
  return std::min<size_t>(
      tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism),
      tbb::this_task_arena::max_concurrency());
}

}  // namespace falcon
