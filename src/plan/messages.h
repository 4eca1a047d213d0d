#pragma once

#include <google/protobuf/message_lite.h>
#include <google/protobuf/repeated_field.h>

#include <vector>

#include "base/bytes.h"

// What the plan and the model file share of protobuf. For their .cpp files alone.

namespace falcon::plan {

/// Parses untrusted bytes, after counting that their top level has at most `max_fields` fields.
bool parse_message(ByteView bytes, size_t max_fields, google::protobuf::MessageLite& message);

template <typename T>
void append(google::protobuf::RepeatedField<T>* field, const std::vector<T>& values) {
  field->Add(values.begin(), values.end());
}

template <typename T>
std::vector<T> to_vector(const google::protobuf::RepeatedField<T>& field) {
  return {field.begin(), field.end()};
}

}  // namespace falcon::plan
