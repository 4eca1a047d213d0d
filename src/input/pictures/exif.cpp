#include "input/byte_reader.h"
#include "input/pictures/formats.h"

namespace falcon::input {

int exif_orientation(ByteView exif) {
  using namespace std::string_view_literals;
  constexpr uint16_t kOrientationTag = 0x112;
  constexpr uint16_t kLongType = 4;
  if (has_signature(exif, "Exif\0\0"sv)) exif = exif.subspan(6);
  const auto order = has_signature(exif, "MM") ? std::endian::big : std::endian::little;
  try {
    ByteReader header(exif, "EXIF", order);
    header.take(4);
    ByteReader directory(exif, "EXIF", order);
    directory.take(header.u32());
    for (size_t left = directory.u16(); left > 0; --left) {
      ByteReader entry(directory.take(12), "EXIF", order);
      if (entry.u16() != kOrientationTag) continue;
      const size_t size = entry.u16() == kLongType ? 4 : 2;
      entry.take(4);
      return static_cast<int>(entry.number(size));
    }
    return 1;
  } catch (const InputError&) {
    // Viewers show the pixels as they are stored, too.
    return 1;
  }
}

}  // namespace falcon::input
