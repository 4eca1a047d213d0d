#include "input/arrays/idx.h"

#include <optional>

#include "input/arrays/payload.h"
#include "input/byte_reader.h"

namespace falcon::input {
namespace {

std::optional<NumberType> type_of(uint8_t code) {
  switch (code) {
    case 0x08:
      return NumberType::uint8;
    case 0x09:
      return NumberType::int8;
    case 0x0b:
      return NumberType::int16;
    case 0x0c:
      return NumberType::int32;
    case 0x0d:
      return NumberType::float32;
    case 0x0e:
      return NumberType::float64;
    default:
      return std::nullopt;
  }
}

}  // namespace

bool is_idx(ByteView content) {
  return content.size() >= 4 && content[0] == 0 && content[1] == 0 && type_of(content[2]) &&
         content[3] > 0;
}

Array parse_idx(Bytes content) {
  if (!is_idx(content)) fail<InputError>("not an idx file");
  const NumberType type = *type_of(content[2]);
  Dimensions dimensions(content[3]);
  ByteReader reader(ByteView(content).subspan(4), "the idx file", std::endian::big);
  for (size_t& length : dimensions) length = reader.u32();
  const size_t size = reader.rest().size();
  return array_from_payload(type, std::move(dimensions), std::endian::big, std::move(content),
                            size);
}

}  // namespace falcon::input
