#include "he/prime.h"

namespace falcon::he {
namespace {

size_t reverse_bits(size_t index) {
  size_t result = 0;
  for (size_t bit = 1; bit < kDegree; bit *= 2) result = 2 * result + ((index & bit) != 0 ? 1 : 0);
  return result;
}

uint64_t find_root(uint64_t prime) {
  for (uint64_t candidate = 2;; ++candidate) {
    const uint64_t root = power_mod(candidate, (prime - 1) / (2 * kDegree), prime);
    if (power_mod(root, kDegree, prime) == prime - 1) return root;
  }
}

void fill(Twiddles& twiddles, uint64_t root, uint64_t prime) {
  std::vector<uint64_t> powers(kDegree, 1);
  for (size_t i = 1; i < kDegree; ++i) powers[i] = multiply_mod(powers[i - 1], root, prime);
  for (size_t groups = 1; groups < kDegree; groups *= 2) {
    for (size_t group = 0; group < groups; ++group) {
      const uint64_t power = powers[reverse_bits(groups + group)];
      const size_t index = twiddle_index(groups, group);
      twiddles.roots[index] = power;
      twiddles.quotients[index] = static_cast<uint64_t>((Uint128{power} << 52) / prime);
      twiddles.centred[index] =
          static_cast<double>(static_cast<int64_t>(power > prime / 2 ? power - prime : power));
      twiddles.fractions[index] = twiddles.centred[index] / static_cast<double>(prime);
    }
  }
}

}  // namespace

Prime::Prime(uint64_t prime)
    : value(prime),
      gap((uint64_t{1} << kPrimeBits) - prime),
      root(find_root(prime)),
      forward(),
      inverse() {
  fill(forward, root, prime);
  fill(inverse, inverse_mod(root, prime), prime);
}

const Prime& prime(size_t index) {
  static const Prime primes[] = {Prime(kPrimes[0]), Prime(kPrimes[1])};
  return primes[index];
}

}  // namespace falcon::he
