// The transform on AVX-512 IFMA, with Harvey's lazy butterflies. Twelve stages make four passes of
// three, each on eight vectors that stay in registers.
//
// IFMA reads only the low 52 bits of a factor. So values here are *loose*: their low 52 bits hold
// a number congruent to the residue, and the bits above are rubbish that nobody clears.

#include "he/kernels.h"

#if defined(__x86_64__)

#include <immintrin.h>

// GCC 12 takes the deliberately undefined vectors inside its own intrinsics for mistakes.
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#define FALCON_IFMA __attribute__((target("avx512f,avx512dq,avx512ifma")))
#define FALCON_IFMA_INLINE FALCON_IFMA __attribute__((always_inline)) inline

namespace falcon::he {
namespace {

using Vector = __m512i;

FALCON_IFMA_INLINE Vector set(uint64_t value) {
  return _mm512_set1_epi64(static_cast<int64_t>(value));
}
FALCON_IFMA_INLINE Vector load(const void* source) {
  return _mm512_load_si512(source);
}
// Sums wrap, which the operators of the signed vector type do not allow.
FALCON_IFMA_INLINE Vector add(Vector x, Vector y) {
  return _mm512_add_epi64(x, y);
}
FALCON_IFMA_INLINE Vector subtract(Vector x, Vector y) {
  return _mm512_sub_epi64(x, y);
}

struct Root {
  Vector value;
  Vector quotient;
};

/// The roots of three stages for one set of eight vectors: stage 0 has one, 1 two, and 2 four.
struct SameRootInEachLane {
  const Twiddles& twiddles;
  size_t index;
  FALCON_IFMA_INLINE Root get(size_t stage, size_t group) const {
    const size_t at = (index << stage) + group;
    return {set(twiddles.roots[at]), set(twiddles.quotients[at])};
  }
};

struct OwnRootInEachLane {
  const Twiddles& twiddles;
  size_t index;
  FALCON_IFMA_INLINE Root get(size_t stage, size_t group) const {
    const size_t at = (index << stage) + 8 * group;
    return {load(&twiddles.roots[at]), load(&twiddles.quotients[at])};
  }
};

class Field {
 public:
  FALCON_IFMA_INLINE explicit Field(const Prime& prime)
      : q_(set(prime.value)), twice_(set(2 * prime.value)), negative_(set(-prime.value)) {}

  /// From (-q, q) to a loose value.
  FALCON_IFMA_INLINE Vector from_signed(Vector x) const { return add(x, q_); }

  /// From a loose value to one below 2^51.
  FALCON_IFMA_INLINE Vector halve(Vector x) const {
    return _mm512_mask_sub_epi64(x, _mm512_test_epi64_mask(x, set(uint64_t{1} << 51)), x, twice_);
  }

  /// From a loose value below 2q to [0, q).
  FALCON_IFMA_INLINE Vector finish(Vector x) const {
    x &= set((uint64_t{1} << 52) - 1);
    return _mm512_min_epu64(x, subtract(x, q_));
  }

  /// From any loose value to [0, q): x - floor(x / 2^50)·q is below 2q.
  FALCON_IFMA_INLINE Vector reduce(Vector x) const {
    const Vector multiples = _mm512_srli_epi64(x, kPrimeBits) & set(3);
    return finish(_mm512_madd52lo_epu64(x, multiples, negative_));
  }

  /// root · x, below 2q.
  FALCON_IFMA_INLINE Vector times(Vector x, const Root& root) const {
    const Vector quotient = _mm512_madd52hi_epu64(_mm512_setzero_si512(), x, root.quotient);
    const Vector product = _mm512_madd52lo_epu64(_mm512_setzero_si512(), x, root.value);
    return _mm512_madd52lo_epu64(product, quotient, negative_);
  }

  /// Takes and gives any loose values.
  FALCON_IFMA_INLINE void forward(Vector& x, Vector& y, const Root& root) const {
    const Vector product = times(y, root);
    x = halve(x);
    y = subtract(add(x, twice_), product);
    x = add(x, product);
  }

  /// Takes and gives loose values below 2q.
  FALCON_IFMA_INLINE void inverse(Vector& x, Vector& y, const Root& root) const {
    const Vector difference = subtract(add(x, twice_), y);
    x = add(x, y) & set((uint64_t{1} << 52) - 1);
    x = _mm512_min_epu64(x, subtract(x, twice_));
    y = times(difference, root);
  }

  template <typename Roots>
  FALCON_IFMA_INLINE void forward(Vector (&v)[8], const Roots& roots) const {
    const Root first = roots.get(0, 0);
    for (size_t i = 0; i < 4; ++i) forward(v[i], v[i + 4], first);
    for (size_t group = 0; group < 2; ++group) {
      const Root root = roots.get(1, group);
      for (size_t i = 4 * group; i < 4 * group + 2; ++i) forward(v[i], v[i + 2], root);
    }
    for (size_t group = 0; group < 4; ++group) {
      forward(v[2 * group], v[2 * group + 1], roots.get(2, group));
    }
  }

  template <typename Roots>
  FALCON_IFMA_INLINE void inverse(Vector (&v)[8], const Roots& roots) const {
    for (size_t group = 0; group < 4; ++group) {
      inverse(v[2 * group], v[2 * group + 1], roots.get(2, group));
    }
    for (size_t group = 0; group < 2; ++group) {
      const Root root = roots.get(1, group);
      for (size_t i = 4 * group; i < 4 * group + 2; ++i) inverse(v[i], v[i + 2], root);
    }
    const Root last = roots.get(0, 0);
    for (size_t i = 0; i < 4; ++i) inverse(v[i], v[i + 4], last);
  }

 private:
  Vector q_;
  Vector twice_;
  Vector negative_;
};

FALCON_IFMA_INLINE void load(Vector (&v)[8], const uint64_t* source, size_t stride) {
  for (size_t i = 0; i < 8; ++i) v[i] = load(source + i * stride);
}

FALCON_IFMA_INLINE void store(const Vector (&v)[8], uint64_t* target, size_t stride) {
  for (size_t i = 0; i < 8; ++i) _mm512_store_si512(target + i * stride, v[i]);
}

FALCON_IFMA_INLINE void transpose(Vector (&v)[8]) {
  Vector t[8];
  for (size_t i = 0; i < 8; i += 2) {
    t[i] = _mm512_unpacklo_epi64(v[i], v[i + 1]);
    t[i + 1] = _mm512_unpackhi_epi64(v[i], v[i + 1]);
  }
  Vector u[8];
  for (const size_t i : {0, 1, 4, 5}) {
    u[i] = _mm512_shuffle_i64x2(t[i], t[i + 2], 0x88);
    u[i + 2] = _mm512_shuffle_i64x2(t[i], t[i + 2], 0xdd);
  }
  for (size_t i = 0; i < 4; ++i) {
    v[i] = _mm512_shuffle_i64x2(u[i], u[i + 4], 0x88);
    v[i + 4] = _mm512_shuffle_i64x2(u[i], u[i + 4], 0xdd);
  }
}

FALCON_IFMA void forward(const Prime& prime, const int64_t* coefficients, uint64_t* values) {
  const Field field(prime);
  Vector v[8];
  for (size_t i = 0; i < 512; i += 8) {
    for (size_t j = 0; j < 8; ++j) v[j] = field.from_signed(load(coefficients + i + 512 * j));
    field.forward(v, SameRootInEachLane{prime.forward, 1});
    store(v, values + i, 512);
  }
  for (size_t eighth = 0; eighth < 8; ++eighth) {
    for (size_t i = 512 * eighth; i < 512 * eighth + 64; i += 8) {
      load(v, values + i, 64);
      field.forward(v, SameRootInEachLane{prime.forward, 8 + eighth});
      store(v, values + i, 64);
    }
    for (size_t square = 8 * eighth; square < 8 * eighth + 8; ++square) {
      load(v, values + 64 * square, 8);
      field.forward(v, SameRootInEachLane{prime.forward, 64 + square});
      transpose(v);
      store(v, values + 64 * square, 8);
    }
    for (size_t square = 8 * eighth; square < 8 * eighth + 8; ++square) {
      load(v, values + 64 * square, 8);
      field.forward(v, OwnRootInEachLane{prime.forward, 512 + 8 * square});
      for (Vector& x : v) x = field.reduce(x);
      store(v, values + 64 * square, 8);
    }
  }
}

FALCON_IFMA void inverse(const Prime& prime, uint64_t* values, uint64_t factor) {
  const Field field(prime);
  Vector v[8];
  for (size_t eighth = 0; eighth < 8; ++eighth) {
    for (size_t square = 8 * eighth; square < 8 * eighth + 8; ++square) {
      load(v, values + 64 * square, 8);
      field.inverse(v, OwnRootInEachLane{prime.inverse, 512 + 8 * square});
      transpose(v);
      field.inverse(v, SameRootInEachLane{prime.inverse, 64 + square});
      store(v, values + 64 * square, 8);
    }
    for (size_t i = 512 * eighth; i < 512 * eighth + 64; i += 8) {
      load(v, values + i, 64);
      field.inverse(v, SameRootInEachLane{prime.inverse, 8 + eighth});
      store(v, values + i, 64);
    }
  }
  const uint64_t scale = prime.over_degree(factor);
  const Root last{set(scale), set(static_cast<uint64_t>((Uint128{scale} << 52) / prime.value))};
  for (size_t i = 0; i < 512; i += 8) {
    load(v, values + i, 512);
    field.inverse(v, SameRootInEachLane{prime.inverse, 1});
    for (Vector& x : v) x = field.finish(field.times(x, last));
    store(v, values + i, 512);
  }
}

/// A residue plus up to kMaxTerms products of residues. The halves of the
/// products are summed apart, and reduced once: 2^52 is congruent to 4·gap.
class Sum {
 public:
  FALCON_IFMA_INLINE void start(const uint64_t* residues) {
    low_ = load(residues);
    high_ = _mm512_setzero_si512();
  }

  FALCON_IFMA_INLINE void add_product(Vector left, Vector right) {
    low_ = _mm512_madd52lo_epu64(low_, left, right);
    high_ = _mm512_madd52hi_epu64(high_, left, right);
  }

  FALCON_IFMA_INLINE void store(const Field& field, Vector gap, uint64_t* residues) const {
    const Vector wrap = _mm512_slli_epi64(gap, 2);
    Vector x = _mm512_madd52lo_epu64(low_, high_, wrap);
    x = _mm512_madd52lo_epu64(x, _mm512_madd52hi_epu64(_mm512_setzero_si512(), high_, wrap), wrap);
    x = _mm512_madd52lo_epu64(x & set((uint64_t{1} << kPrimeBits) - 1),
                              _mm512_srli_epi64(x, kPrimeBits), gap);
    _mm512_store_si512(residues, field.finish(x));
  }

 private:
  Vector low_;
  Vector high_;
};

FALCON_IFMA void multiply_add(const Prime& prime, std::span<const Term> terms, uint64_t* sum) {
  const Field field(prime);
  const Vector gap = set(prime.gap);
  for (size_t first = 0; first < kDegree; first += 32) {
    Sum totals[4];
    for (size_t j = 0; j < 4; ++j) totals[j].start(sum + first + 8 * j);
    for (const Term& term : terms) {
      for (size_t j = 0; j < 4; ++j)
        totals[j].add_product(load(term.left + first + 8 * j), load(term.right + first + 8 * j));
    }
    for (size_t j = 0; j < 4; ++j) totals[j].store(field, gap, sum + first + 8 * j);
  }
}

}  // namespace

const Kernels* ifma_kernels() {
  static constexpr Kernels kKernels{"IFMA", forward, inverse, multiply_add};
  const bool supported = __builtin_cpu_supports("avx512ifma") && __builtin_cpu_supports("avx512dq");
  return supported ? &kKernels : nullptr;
}

}  // namespace falcon::he

#else

const falcon::he::Kernels* falcon::he::ifma_kernels() {
  return nullptr;
}

#endif
