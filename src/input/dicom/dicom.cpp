#include "input/dicom/dicom.h"

#include "input/dicom/display.h"
#include "input/inflate.h"
#include "input/limits.h"

namespace falcon::input {
namespace {

using namespace std::string_view_literals;

constexpr size_t kPreambleSize = 128;
constexpr std::string_view kSignature = "DICM";
constexpr std::string_view kDeflated = "1.2.840.10008.1.2.1.99";
constexpr std::string_view kBigEndian = "1.2.840.10008.1.2.2";

/// Files that declare nothing, or the wrong thing, are common. So the first element shows
/// whether types are spelled out.
dicom::Encoding encoding_of(ByteView body, std::string_view syntax) {
  const auto is_capital = [](uint8_t letter) { return letter >= 'A' && letter <= 'Z'; };
  return {body.size() >= 6 && is_capital(body[4]) && is_capital(body[5]),
          syntax == kBigEndian ? std::endian::big : std::endian::little};
}

}  // namespace

bool is_dicom(ByteView content) {
  // Without its preamble, a file starts with an early element of group 2 or 8.
  const bool bare = has_signature(content, "\x02\0"sv) || has_signature(content, "\x08\0"sv);
  return has_signature(content, kSignature, kPreambleSize) ||
         (bare && has_signature(content, "\0"sv, 3));
}

Picture decode_dicom(ByteView content) {
  if (has_signature(content, kSignature, kPreambleSize)) {
    content = content.subspan(kPreambleSize + kSignature.size());
  }
  const size_t meta_size = dicom::meta_group_size(content);
  const std::string_view syntax =
      dicom::Elements(content.first(meta_size), {}).text(dicom::kTransferSyntax);
  ByteView body = content.subspan(meta_size);
  Bytes inflated;
  if (syntax == kDeflated) body = inflated = inflate(body, Wrapping::none, kMaxFileBytes);
  const dicom::Elements elements(body, encoding_of(body, syntax));
  return dicom::display(dicom::read_frame(elements, syntax), elements);
}

}  // namespace falcon::input
