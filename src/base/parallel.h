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

}  // namespace falcon
