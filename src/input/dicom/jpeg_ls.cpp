#include <charls/charls.h>

#include "input/dicom/frame.h"

namespace falcon::input::dicom {

Samples decode_jpeg_ls(ByteView data, const Format& format) try {
  charls::jpegls_decoder decoder;
  decoder.source(data.data(), data.size()).read_header();
  const charls::frame_info frame = decoder.frame_info();
  format.check_matches(frame.width, frame.height, frame.component_count);
  Samples samples(format.samples());
  if (frame.bits_per_sample > 8) {
    decoder.decode(samples);
  } else {
    Bytes bytes(samples.size());
    decoder.decode(bytes);
    std::ranges::copy(bytes, samples.begin());
  }
  const bool planar = decoder.interleave_mode() == charls::interleave_mode::none;
  return planar ? interleave(samples, format) : samples;
} catch (const charls::jpegls_error& error) {
  fail<InputError>("cannot decode the JPEG-LS data in the DICOM file: {}", error.what());
}

}  // namespace falcon::input::dicom
