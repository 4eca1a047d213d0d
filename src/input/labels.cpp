#include "input/labels.h"

#include <algorithm>

#include "input/byte_reader.h"
#include "input/files.h"
#include "input/limits.h"
#include "plan/limits.h"

namespace falcon::input {
namespace {

using namespace std::string_view_literals;

/// Stands for bytes that are no character.
constexpr char32_t kInvalid = 0xffffffff;

struct Encoding {
  size_t unit = 1;  ///< bytes: UTF-8, UTF-16 or UTF-32
  std::endian order = std::endian::little;
};

Encoding detect_encoding(ByteView text) {
  if (has_signature(text, "\xff\xfe\0\0"sv)) return {4, std::endian::little};
  if (has_signature(text, "\0\0\xfe\xff"sv)) return {4, std::endian::big};
  if (has_signature(text, "\xff\xfe")) return {2, std::endian::little};
  if (has_signature(text, "\xfe\xff")) return {2, std::endian::big};
  // UTF-16 without a mark shows in the zero bytes of its ASCII characters and line ends.
  size_t zeros[2] = {};
  for (size_t i = 0; i < text.size(); ++i) zeros[i % 2] += text[i] == 0;
  if (text.size() % 2 != 0 || std::max(zeros[0], zeros[1]) * 4 <= text.size()) return {};
  return {2, zeros[1] > zeros[0] ? std::endian::little : std::endian::big};
}

char32_t next_utf8(ByteReader& reader) {
  const uint8_t lead = reader.u8();
  const int length = std::countl_one(lead);
  if (length == 0) return lead;
  if (length == 1 || length > 4 || std::ssize(reader.rest()) < length - 1) return kInvalid;
  char32_t letter = lead & (0x7f >> length);
  for (const uint8_t byte : reader.take(length - 1)) {
    if (byte >> 6 != 2) return kInvalid;
    letter = letter << 6 | (byte & 0x3f);
  }
  constexpr char32_t kLeastOfLength[] = {0, 0, 0x80, 0x800, 0x10000};
  return letter < kLeastOfLength[length] ? kInvalid : letter;
}

char32_t next_utf16(ByteReader& reader) {
  const char32_t first = reader.u16();
  if (first >> 10 != 0xd800 >> 10) return first;
  const char32_t second = reader.u16();
  if (second >> 10 != 0xdc00 >> 10) return kInvalid;
  return 0x10000 + ((first & 0x3ff) << 10 | (second & 0x3ff));
}

std::u32string decode(ByteView text) {
  const Encoding encoding = detect_encoding(text);
  ByteReader reader(text, "the text", encoding.order);
  std::u32string letters;
  while (!reader.at_end()) {
    letters += encoding.unit == 1   ? next_utf8(reader)
               : encoding.unit == 2 ? next_utf16(reader)
                                    : reader.u32();
  }
  return letters;
}

void append_utf8(std::string& text, char32_t letter) {
  const int following = (letter >= 0x80) + (letter >= 0x800) + (letter >= 0x10000);
  constexpr uint8_t kLead[] = {0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(kLead[following] | letter >> (6 * following));
  for (int i = following - 1; i >= 0; --i) {
    text += static_cast<char>(0x80 | (letter >> (6 * i) & 0x3f));
  }
}

std::string to_label(std::u32string_view line, size_t number) {
  // Spaces of several widths, the byte-order mark, and the end-of-file mark of DOS.
  constexpr auto kPadding = U" \t\u00a0\u200b\u3000\ufeff\x1a"sv;
  line.remove_prefix(std::min(line.find_first_not_of(kPadding), line.size()));
  std::string label;
  for (const char32_t letter : line.substr(0, line.find_last_not_of(kPadding) + 1)) {
    if (letter > 0x10ffff || (letter >= 0xd800 && letter <= 0xdfff)) {
      fail<InputError>("line {} is neither UTF-8 nor UTF-16; save the file as UTF-8", number);
    }
    if ((letter < ' ' && letter != '\t') || (letter >= 0x7f && letter < 0xa0)) {
      fail<InputError>("line {} holds the control character U+{:04X}; labels are plain text",
                       number, uint32_t{letter});
    }
    append_utf8(label, letter == '\t' || letter == U'\u00a0' ? ' ' : letter);
  }
  if (label.size() > plan::kMaxLabelBytes) {
    fail<InputError>("line {} is longer than the limit of {} bytes; put one name on each line",
                     number, plan::kMaxLabelBytes);
  }
  return label;
}

}  // namespace

std::vector<std::string> parse_labels(ByteView text) {
  const std::u32string letters = decode(text);
  std::u32string_view rest = letters;
  std::vector<std::string> labels;
  for (size_t number = 1; !rest.empty(); ++number) {
    const size_t end = std::min(rest.find_first_of(U"\r\n"), rest.size());
    std::string label = to_label(rest.substr(0, end), number);
    if (!label.empty()) labels.push_back(std::move(label));
    rest.remove_prefix(end);
    if (rest.starts_with('\r')) rest.remove_prefix(1);
    if (rest.starts_with('\n')) rest.remove_prefix(1);
  }
  return labels;
}

std::vector<std::string> read_labels(const std::filesystem::path& path, size_t class_count) {
  const Bytes text = read_input(path, kMaxLabelFileBytes);
  std::vector<std::string> labels = naming(path, [&] { return parse_labels(text); });
  if (labels.size() != class_count) {
    fail<InputError>("{}: {} label{}, but the model has {} classes; put one name on each line",
                     path.string(), labels.size(), labels.size() == 1 ? "" : "s", class_count);
  }
  return labels;
}

}  // namespace falcon::input
