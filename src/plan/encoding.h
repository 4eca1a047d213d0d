#pragma once

#include "base/bytes.h"
#include "plan/plan.h"

namespace falcon::plan {

/// The plan as it goes to the client and into a model file. Throws ModelError if that takes more
/// than kMaxEncodedBytes.
Bytes encode(const Plan& plan);

/// Reads untrusted bytes. The result is valid; anything else is a ModelError.
Plan decode(ByteView bytes);

}  // namespace falcon::plan
