#include "base/cpu.h"

#include <hwy/targets.h>

namespace falcon {

std::string cpu_target() {
  return hwy::TargetName(hwy::SupportedAndGeneratedTargets().front());
}

void for_each_cpu_target(const std::function<void()>& body) {
  struct Restore {
    ~Restore() { hwy::SetSupportedTargetsForTest(0); }
  } const restore;
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    body();
  }
}

}  // namespace falcon
