#pragma once

#include <span>

#include "he/ring.h"

// Every distribution of the scheme. None branches on what it draws.

namespace falcon::he {

/// Coefficients uniform in {-1, 0, 1}, to within 2^-60 each.
Polynomial sample_ternary(crypto::Random& random);

/// Coefficients from the centred binomial distribution with 2·kErrorCoins flips.
Polynomial sample_error(crypto::Random& random);

/// Coefficients uniform on 2^(kFloodBits + 1) integers around zero: too wide for a Polynomial.
WidePolynomial sample_flood(crypto::Random& random);

}  // namespace falcon::he
