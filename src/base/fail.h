#pragma once

#include <fmt/core.h>

#include <utility>

#include "falcon/error.h"

namespace falcon {

/// Throws an error of the given kind with a formatted message.
template <typename Kind, typename... Arguments>
[[noreturn]] void fail(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw Kind(fmt::format(format, std::forward<Arguments>(arguments)...));
}

/// Guards an invariant of the program itself, in every build. Not for checking input.
inline void require(bool holds, const char* invariant) {
  if (!holds) fail<Error>("internal error: expected that {}", invariant);
}

}  // namespace falcon
