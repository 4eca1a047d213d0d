#pragma once

#include <initializer_list>
#include <string_view>

#include "base/bytes.h"
#include "crypto/block.h"

namespace falcon::crypto {

/// BLAKE2b of a purpose and some parts, each with its length in front. 16 to 64 bytes of output.
void derive(std::string_view purpose, std::initializer_list<ByteView> parts, ByteSpan output);

Block derive_block(std::string_view purpose, std::initializer_list<ByteView> parts);

}  // namespace falcon::crypto
