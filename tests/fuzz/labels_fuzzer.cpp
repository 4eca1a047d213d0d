// Label files. What is accepted must read the same when it is written out again.

#include "base/fail.h"
#include "input/labels.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  std::vector<std::string> labels;
  try {
    labels = falcon::input::parse_labels({data, size});
  } catch (const falcon::InputError&) {
    return 0;
  }
  std::string text;
  for (const std::string& label : labels) text += label + '\n';
  falcon::require(falcon::input::parse_labels(falcon::bytes_of(text)) == labels,
                  "labels survive being written and read");
  return 0;
}
