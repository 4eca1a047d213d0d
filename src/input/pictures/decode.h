#pragma once

#include "input/picture.h"

namespace falcon::input {

/// This many leading bytes of a file tell its format.
inline constexpr size_t kSignatureBytes = 132;

bool is_picture(ByteView content);

/// Decodes a picture of any supported format, which the content decides. Throws InputError.
Picture decode_picture(ByteView content);

}  // namespace falcon::input
