#pragma once

#include <string>
#include <string_view>

namespace falcon::input {

/// With ASCII letters in lower case.
inline std::string lower_case(std::string text) {
  for (char& letter : text) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return text;
}

inline std::string_view trim(std::string_view text, std::string_view padding) {
  text.remove_prefix(std::min(text.find_first_not_of(padding), text.size()));
  return text.substr(0, text.find_last_not_of(padding) + 1);
}

/// Text from a file, made fit to be quoted in a message: short, and printable ASCII.
inline std::string excerpt(std::string_view text) {
  std::string shown(text.substr(0, 64));
  for (char& letter : shown) {
    if (letter < ' ' || letter > '~') letter = '?';
  }
  return shown;
}

}  // namespace falcon::input
