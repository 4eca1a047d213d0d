// For threads that it has not started as pthreads, Emscripten's locks do nothing, but for malloc's.
// These take their place, under std::mutex and the start of static variables. Both are held
// briefly, so they spin.

#include <pthread.h>

#include <cstdint>

namespace {

void lock(void* flag) {
  while (__atomic_test_and_set(flag, __ATOMIC_ACQUIRE)) {
  }
}

void unlock(void* flag) {
  __atomic_clear(flag, __ATOMIC_RELEASE);
}

/// The C++ ABI fixes the first byte, which compiled code reads, and leaves the rest to these.
struct Guard {
  uint8_t is_done;
  uint8_t is_locked;
};

}  // namespace

int pthread_mutex_lock(pthread_mutex_t* mutex) {
  lock(mutex);
  return 0;
}

int pthread_mutex_unlock(pthread_mutex_t* mutex) {
  unlock(mutex);
  return 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the ABI's names
extern "C" {

/// Whether the caller is to start the variable.
int __cxa_guard_acquire(void* guard) {
  auto& [is_done, is_locked] = *static_cast<Guard*>(guard);
  lock(&is_locked);
  if (is_done == 0) return 1;
  unlock(&is_locked);
  return 0;
}

void __cxa_guard_release(void* guard) {
  auto& [is_done, is_locked] = *static_cast<Guard*>(guard);
  __atomic_store_n(&is_done, 1, __ATOMIC_RELEASE);
  unlock(&is_locked);
}

void __cxa_guard_abort(void* guard) {
  unlock(&static_cast<Guard*>(guard)->is_locked);
}
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
