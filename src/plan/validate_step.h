#pragma once

#include "base/fail.h"
#include "plan/plan.h"

// The parts that the validators are made of. Each throws ModelError.

namespace falcon::plan {

inline void expect(bool holds, const char* fault) {
  if (!holds) throw ModelError(fault);
}

inline void check_limit(uint64_t count, uint64_t limit, const char* things) {
  if (count > limit) fail<ModelError>("{} {}, where the limit is {}", count, things, limit);
}

void check_shape(const Shape& shape);

/// What the steps so far add up to.
struct Totals {
  uint64_t operations = 0;
  uint64_t channel_pairs = 0;
  uint64_t copies = 0;
};

/// The input and all earlier steps must have been checked.
void check_step(const Plan& plan, size_t index, Totals& totals);

}  // namespace falcon::plan
