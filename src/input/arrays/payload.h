#pragma once

#include <algorithm>

#include "input/array.h"

namespace falcon::input {

/// Makes an array of the last `size` bytes of a file, in the file's own memory.
inline Array array_from_payload(NumberType type, Dimensions dimensions, std::endian order,
                                Bytes file, size_t size) {
  file.erase(file.begin(), file.end() - size);
  const size_t width = size_of(type);
  if (order == std::endian::big && width > 1) {
    for (size_t i = 0; i + width <= size; i += width) std::reverse(&file[i], &file[i] + width);
  }
  return {type, std::move(dimensions), std::move(file)};
}

}  // namespace falcon::input
