// DICOM files: their structure, their codecs and their lookup tables.

#include "falcon/error.h"
#include "input/dicom/dicom.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  try {
    falcon::input::decode_dicom({data, size});
  } catch (const falcon::InputError&) {
    // A refusal is a right answer.
  }
  return 0;
}
