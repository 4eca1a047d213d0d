#include "circuit/tally.h"

namespace falcon::circuit {

Tally Tally::widened(uint64_t numerator, uint64_t denominator) const {
  Tally result = *this;
  for (uint64_t* count :
       {&result.gates, &result.client_input_bits, &result.opened_bits, &result.crossed_bits}) {
    *count = divide_up(*count * numerator, denominator);
  }
  result.crossed = crossed.scaled(numerator, denominator);
  return result;
}

}  // namespace falcon::circuit
