// Loops run on the worker and its helpers (site/client/helper.js), which share one memory.

#include "base/buffer.h"
#include "base/crew.h"
#include "base/parallel.h"
#include "host.h"

namespace falcon {
namespace {

Crew crew;
thread_local bool is_serial = false;

}  // namespace

/// For a helper's stack and thread-local variables. It is never freed.
void* FALCON_EXPORT(allocate_stack)(size_t bytes) {
  return allocate_aligned(bytes);
}

/// Returns after dismiss_helpers().
void FALCON_EXPORT(help)() {
  const SerialScope no_inner_loops(true);
  crew.help();
}

void FALCON_EXPORT(dismiss_helpers)() {
  crew.dismiss();
}

void parallel_for(size_t count, const std::function<void(size_t)>& body) {
  if (count <= 1 || thread_count() == 1) {
    for (size_t i = 0; i < count; ++i) body(i);
    return;
  }
  const SerialScope no_inner_loops(true);
  crew.run(count, body);
}

size_t thread_count() {
  return is_serial ? 1 : crew.size();
}

void Turn::share() {}

SerialScope::SerialScope(bool serial) : before_(is_serial) {
  is_serial = before_ || serial;
}

SerialScope::~SerialScope() {
  is_serial = before_;
}

}  // namespace falcon
