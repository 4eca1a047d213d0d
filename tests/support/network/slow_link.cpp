// Puts a simulated link in front of a server on loopback. Prints the address for clients, and
// relays until it is killed.

#include <unistd.h>

#include <cstdio>
#include <exception>
#include <string>

#include "support/network/relay.h"

int main(int argc, char** argv) {
  if (argc != 4) {
    std::fputs("usage: slow_link SERVER_HOST:PORT MBIT_PER_SECOND ROUND_TRIP_MS\n", stderr);
    return 2;
  }
  try {
    const falcon::support::Relay relay(argv[1], {.round_trip_seconds = std::stod(argv[3]) / 1e3,
                                                 .bits_per_second = std::stod(argv[2]) * 1e6});
    std::puts(relay.address().c_str());
    std::fflush(stdout);
    while (true) ::pause();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "slow_link: %s\n", error.what());
    return 1;
  }
}
