// The two parts of picture files that no library parses for us: BMP, and EXIF blocks.

#include "falcon/error.h"
#include "input/pictures/formats.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace falcon::input;
  const int orientation = exif_orientation({data, size});
  try {
    upright(decode_bmp({data, size}), orientation);
  } catch (const falcon::InputError&) {
    // A refusal is a right answer.
  }
  return 0;
}
