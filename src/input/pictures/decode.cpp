#include "input/pictures/decode.h"

#include "input/byte_reader.h"
#include "input/dicom/dicom.h"
#include "input/pictures/formats.h"

namespace falcon::input {
namespace {

using namespace std::string_view_literals;
using Decoder = Picture (*)(ByteView);

Decoder decoder_for(ByteView content) {
  // First, because a DICOM file's preamble may be a TIFF header.
  if (is_dicom(content)) return decode_dicom;
  if (has_signature(content, "\x89PNG")) return decode_png;
  if (has_signature(content, "\xff\xd8\xff")) return decode_jpeg;
  if (has_signature(content, "RIFF") && has_signature(content, "WEBP", 8)) return decode_webp;
  // The zeros are the high bytes of a header's size, and tell a bitmap from a text on BMI.
  if (has_signature(content, "BM") && has_signature(content, "\0\0\0"sv, 15)) return decode_bmp;
  for (const std::string_view signature : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (has_signature(content, signature)) return decode_tiff;
  }
  return nullptr;
}

}  // namespace

bool is_picture(ByteView content) {
  return decoder_for(content) != nullptr;
}

Picture decode_picture(ByteView content) {
  if (const Decoder decode = decoder_for(content)) return decode(content);
  if (content.empty()) fail<InputError>("the file is empty");
  fail<InputError>(
      "not a picture or array in a known format; use PNG, JPEG, BMP, TIFF, WebP, DICOM, .npy, .npz "
      "or idx");
}

}  // namespace falcon::input
