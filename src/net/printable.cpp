#include "net/printable.h"

#include <array>
#include <bit>
#include <cstdint>

namespace falcon::net {
namespace {

struct Character {
  char32_t code = 0;  ///< zero, a control character, for a byte that is not UTF-8
  size_t size = 1;
};

Character first_character(std::string_view text) {
  constexpr std::array<char32_t, 5> kSmallestOfSize = {0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<uint8_t>(text[0]);
  const size_t size = std::countl_one(lead);
  if (size == 0) return {lead, 1};
  if (size == 1 || size > 4 || size > text.size()) return {};
  char32_t code = lead & (0x7F >> size);
  for (const char next : text.substr(1, size - 1)) {
    if ((next & 0xC0) != 0x80) return {};
    code = code << 6 | (next & 0x3F);
  }
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kSmallestOfSize[size] || code > 0x10FFFF || surrogate) return {};
  return {code, size};
}

bool is_harmless(char32_t code) {
  const auto within = [code](char32_t low, char32_t high) { return code >= low && code <= high; };
  const bool control = code < 0x20 || within(0x7F, 0x9F);
  const bool line_break = within(0x2028, 0x2029);
  const bool direction =
      code == 0x061C || within(0x200E, 0x200F) || within(0x202A, 0x202E) || within(0x2066, 0x2069);
  return !control && !line_break && !direction;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const Character character = first_character(text);
    result += is_harmless(character.code) ? text.substr(0, character.size) : "?";
    text.remove_prefix(character.size);
  }
  return result;
}

}  // namespace falcon::net
