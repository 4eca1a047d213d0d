#pragma once

#include "input/array.h"

namespace falcon::input {

bool is_npy(ByteView content);

/// Reads NumPy's format, versions 1 to 3, in either byte order and memory order. Throws InputError.
Array parse_npy(Bytes content);

}  // namespace falcon::input
