#include "cli/signals.h"

#include <semaphore.h>

#include <atomic>
#include <cerrno>
#include <csignal>

namespace falcon::cli {
namespace {

// A handler may run on any thread, and can reach nothing but globals.
sem_t signalled;
std::atomic<bool> stop_ordered = false;

void on_signal(int number) {
  const int saved_errno = errno;
  if (number != SIGHUP) {
    stop_ordered = true;
    std::signal(SIGTERM, SIG_DFL);
    std::signal(SIGINT, SIG_DFL);
  }
  ::sem_post(&signalled);
  errno = saved_errno;
}

}  // namespace

void catch_signals() {
  ::sem_init(&signalled, 0, 0);
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGHUP, SIGTERM, SIGINT}) ::sigaction(number, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

Order await_order() {
  while (::sem_wait(&signalled) != 0) {
  }
  return stop_ordered ? Order::stop : Order::reload;
}

}  // namespace falcon::cli
