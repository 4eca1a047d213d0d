#include "base/buffer.h"

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>

namespace falcon {

void* allocate_aligned(size_t bytes) {
  constexpr size_t kCacheLine = 64;
  constexpr size_t kHugePage = size_t{2} << 20;
  // Large tables are read at random places: with small pages most reads would miss the TLB.
  const bool huge = bytes >= kHugePage;
  void* memory = nullptr;
  if (::posix_memalign(&memory, huge ? kHugePage : kCacheLine, bytes) != 0) throw std::bad_alloc();
  if (huge) ::madvise(memory, bytes, MADV_HUGEPAGE);  // only a hint
  return memory;
}

void free_aligned(void* memory) noexcept {
  std::free(memory);
}

void wipe(void* memory, size_t bytes) noexcept {
  if (bytes > 0) ::explicit_bzero(memory, bytes);
}

}  // namespace falcon
