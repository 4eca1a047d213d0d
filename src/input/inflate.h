#pragma once

#include "base/bytes.h"

namespace falcon::input {

enum class Wrapping { none, gzip };

bool is_gzip(ByteView content);

/// Unpacks deflated data. Throws InputError if it is damaged or would come to more than `limit`
/// bytes, and finds that out before allocating.
Bytes inflate(ByteView packed, Wrapping wrapping, size_t limit);

}  // namespace falcon::input
