// A whole client, linked with falcon_client alone.

#include <cstdio>

#include "falcon/client.h"

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  try {
    std::puts(falcon::Client(argv[1]).predict(argv[2]).label.c_str());
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
