#include "plan/messages.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <climits>

namespace falcon::plan {

bool parse_message(ByteView bytes, size_t max_fields, google::protobuf::MessageLite& message) {
  if (bytes.empty() || bytes.size() > INT_MAX) return false;
  const auto size = static_cast<int>(bytes.size());
  google::protobuf::io::CodedInputStream stream(bytes.data(), size);
  for (size_t fields = 0; stream.CurrentPosition() < size; ++fields) {
    if (fields == max_fields) return false;
    if (!google::protobuf::internal::WireFormatLite::SkipField(&stream, stream.ReadTag())) {
      return false;
    }
  }
  return message.ParseFromArray(bytes.data(), size);
}

}  // namespace falcon::plan
