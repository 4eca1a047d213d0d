#pragma once

#include <string>
#include <string_view>

namespace falcon::net {

/// Makes text from the peer safe for a terminal or a log: valid UTF-8 on one line. Control
/// characters, marks that reorder text, and bytes that are not UTF-8 become question marks.
std::string printable(std::string_view text);

}  // namespace falcon::net
