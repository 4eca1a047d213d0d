// What the client asks of an operating system: randomness, sleep, memory and files.

#include <sodium.h>

#include <ctime>

#include "base/buffer.h"
#include "base/fail.h"
#include "base/fiber.h"
#include "base/file.h"
#include "host.h"
#include "input/memory.h"
#include "net/secret.h"
#include "service/limits.h"

// There is one implementation of each primitive, so libsodium has nothing to pick at its start.
int sodium_init() {
  return 0;
}

void sodium_misuse() {
  __builtin_trap();
}

void randombytes_buf(void* const buffer, const size_t size) {
  falcon::host::fill_random(buffer, size);
}

/// The C library's would keep a core busy.
int nanosleep(const timespec* span, timespec* /*left*/) {
  falcon::host::sleep(1e3 * span->tv_sec + 1e-6 * span->tv_nsec);
  return 0;
}

namespace falcon {

/// The memory may grow to 4 GiB, and freed memory leaves gaps.
uint64_t service::machine_memory() {
  return uint64_t{3} << 30;
}

/// Each message passes through another process of the browser.
net::Seconds service::least_round_trip() {
  return net::Seconds(2e-3);
}

uint64_t input::memory_at_hand() {
  return service::machine_memory() / 2;
}

void net::wipe(ByteSpan bytes) {
  falcon::wipe(bytes.data(), bytes.size());
}

/// The only file is the one that was chosen.
Bytes read_file(const std::filesystem::path& path, size_t limit) {
  if (host::file_size() > static_cast<double>(limit)) {
    fail<Error>("{}: the file is larger than the limit of {} MiB", path.string(), limit >> 20);
  }
  if (!host::read_file()) {
    fail<Error>("{}: cannot read it; it may be a folder, or have been moved", path.string());
  }
  return host::parcel();
}

Bytes read_standard_input(size_t limit) {
  return read_file("-", limit);
}

// WebAssembly has one stack, so a page has one sample in flight.

struct Fiber::State {};

// NOLINTNEXTLINE(performance-unnecessary-value-param): as it is declared
Fiber::Fiber(std::function<void()> /*body*/) {
  fail<Error>("a browser cannot have several samples in flight");
}

Fiber::~Fiber() = default;
void Fiber::resume() {}
void Fiber::suspend() {}

}  // namespace falcon
