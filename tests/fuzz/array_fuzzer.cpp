// .npy, .npz and idx files, gzipped or not, from their bytes to a model's input.

#include "falcon/error.h"
#include "input/arrays/idx.h"
#include "input/arrays/npy.h"
#include "input/arrays/npz.h"
#include "input/inflate.h"
#include "input/sample_reader.h"

namespace falcon::input {
namespace {

void use(Array array) {
  plan::InputSpec spec;
  spec.dimensions = {3, 2, 2};
  spec.shape = spec.preprocessing.picture = {3, 2, 2};
  spec.preprocessing.layout = plan::PictureLayout::channels_first;
  const SampleReader reader(std::move(array), spec);
  to_activations(reader.read(reader.size() - 1), spec);
}

void parse(Bytes content) {
  if (is_gzip(content)) content = inflate(content, Wrapping::gzip, size_t{1} << 20);
  if (is_npz(content)) {
    const NpzFile file(std::move(content));
    if (!file.names().empty()) use(file.read(file.names().front()));
  } else {
    use(is_idx(content) ? parse_idx(std::move(content)) : parse_npy(std::move(content)));
  }
}

}  // namespace
}  // namespace falcon::input

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  try {
    falcon::input::parse({data, data + size});
  } catch (const falcon::InputError&) {
    // A refusal is a right answer.
  }
  return 0;
}
