#pragma once

#include "input/array.h"

namespace falcon::input {

bool is_idx(ByteView content);

/// Reads the format that MNIST comes in. Throws InputError.
Array parse_idx(Bytes content);

}  // namespace falcon::input
