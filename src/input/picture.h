#pragma once

#include "base/bytes.h"

namespace falcon::input {

/// A picture as a viewer would show it: upright, opaque, 8 bits a channel.
struct Picture {
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t channels = 1;  ///< 1: grey; 3: red, green, blue
  Bytes pixels;           ///< row by row, a pixel's channels side by side
  bool operator==(const Picture&) const = default;
};

/// Throws InputError if a picture of this size is empty or beyond the limits.
void check_picture_size(size_t width, size_t height);

/// Makes a picture of grey (1 channel), grey and alpha (2), RGB (3) or RGBA (4) pixels.
/// What is transparent shows a white ground. Throws InputError.
Picture make_picture(size_t width, size_t height, size_t channels, Bytes pixels);

/// Turns colour to grey by the weights of ITU-R 601, or grey to colour. `channels` is 1 or 3.
Picture with_channels(Picture picture, uint32_t channels);

/// Turns and mirrors stored pixels as an EXIF or TIFF orientation (1 to 8) says.
Picture upright(Picture picture, int orientation);

}  // namespace falcon::input
