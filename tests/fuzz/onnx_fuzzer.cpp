#include "compiler/compile.h"
#include "compiler/import/import.h"
#include "falcon/error.h"

// Whatever a file holds, it is compiled or refused. An internal error is neither.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace falcon;
  // Larger networks are just as valid, but calibrating them would take all of the fuzzer's time.
  constexpr double kMostWork = 20000;
  try {
    const compiler::Network network =
        compiler::import_network(compiler::parse_onnx({data, size}, std::nullopt), {});
    if (work(network.graph) + static_cast<double>(network.graph.input.size()) <= kMostWork) {
      compiler::compile_bytes({data, size}, {});
    }
  } catch (const ModelError&) {
  }
  return 0;
}
