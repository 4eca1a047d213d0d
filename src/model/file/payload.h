#pragma once

#include "base/bytes.h"
#include "model/model.h"

namespace falcon::model {

/// The model as a message of model.proto. Throws ModelError if that takes over `limit` bytes.
Bytes encode_payload(const Model& model, size_t limit);

/// The result is valid; anything else is a ModelError.
Model decode_payload(ByteView payload);

}  // namespace falcon::model
