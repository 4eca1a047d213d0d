#pragma once

#include "input/picture.h"

// One decoder for each format. Each throws InputError, for a file that is cut off too.

namespace falcon::input {

Picture decode_png(ByteView content);
Picture decode_jpeg(ByteView content);
Picture decode_bmp(ByteView content);
Picture decode_tiff(ByteView content);
Picture decode_webp(ByteView content);

/// A JPEG stream inside another format, which says itself whether the components are YCbCr.
Picture decode_embedded_jpeg(ByteView content, bool ycbcr);

/// The orientation in an EXIF block; 1, which is upright, if it has none or is damaged.
int exif_orientation(ByteView exif);

}  // namespace falcon::input
