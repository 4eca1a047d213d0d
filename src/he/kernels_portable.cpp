// The transform in double precision, for AVX2, NEON and AVX-512 without IFMA.
//
// Doubles hold integers exactly, with either sign. One fused multiply-add recovers the low half of
// a 100-bit product, and another takes the nearest multiple of q off the high half. Nothing is
// approximate as long as a factor stays below 4q < 2^52; the comments track the bounds.

#include "he/kernels.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "he/kernels_portable.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace falcon::he::HWY_NAMESPACE {

#if !HWY_NATIVE_FMA || !HWY_HAVE_FLOAT64

const Kernels& table() {
  return scalar_kernels();
}

#else

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<double> kReals;
constexpr hn::ScalableTag<uint64_t> kWords;
constexpr size_t kLanes = hn::MaxLanes(kReals);
using Vector = hn::Vec<decltype(kReals)>;

/// Next to this number doubles are one apart: adding it rounds, and lays bare the integer.
constexpr double kShifter = 0x1.8p52;

HWY_INLINE Vector set(double value) {
  return hn::Set(kReals, value);
}

HWY_INLINE Vector load_integers(const uint64_t* source) {
  const auto shifted = hn::Add(hn::Load(kWords, source), hn::BitCast(kWords, set(kShifter)));
  return hn::Sub(hn::BitCast(kReals, shifted), set(kShifter));
}

struct Root {
  Vector value;
  Vector fraction;
};

/// The roots of three stages for one set of eight vectors: stage 0 has one, 1 two, and 2 four.
struct SameRootInEachLane {
  const Twiddles& twiddles;
  size_t index;
  HWY_INLINE Root get(size_t stage, size_t group) const {
    const size_t at = (index << stage) + group;
    return {set(twiddles.centred[at]), set(twiddles.fractions[at])};
  }
};

struct OwnRootInEachLane {
  const Twiddles& twiddles;
  size_t index;
  size_t lane;
  HWY_INLINE Root get(size_t stage, size_t group) const {
    const size_t at = (index << stage) + 8 * group + lane;
    return {hn::Load(kReals, &twiddles.centred[at]), hn::Load(kReals, &twiddles.fractions[at])};
  }
};

class Field {
 public:
  HWY_INLINE explicit Field(const Prime& prime)
      : q_(set(static_cast<double>(prime.value))), inverse_(hn::Div(set(1), q_)) {}

  /// From |x| < 8q to |x| ≤ q/2 + 1.
  HWY_INLINE Vector reduce(Vector x) const { return hn::NegMulAdd(rounded(x, inverse_), q_, x); }

  /// From |x| < 8q to a residue in memory.
  HWY_INLINE void store_residues(Vector x, uint64_t* target) const {
    x = reduce(x);
    x = hn::Add(x, hn::IfThenElseZero(hn::Lt(x, set(0)), q_));
    const auto shifted = hn::BitCast(kWords, hn::Add(x, set(kShifter)));
    hn::Store(hn::Sub(shifted, hn::BitCast(kWords, set(kShifter))), kWords, target);
  }

  /// root · x, at most q/2 + |x|/32, which is 0.625q for |x| < 4q.
  HWY_INLINE Vector times(Vector x, const Root& root) const {
    const Vector high = hn::Mul(x, root.value);
    return hn::Add(hn::NegMulAdd(rounded(x, root.fraction), q_, high),
                   hn::MulSub(x, root.value, high));
  }

  /// The product of two residues, at most 0.75q.
  HWY_INLINE Vector times(Vector x, Vector y) const {
    const Vector high = hn::Mul(x, y);
    return hn::Add(reduce(high), hn::MulSub(x, y, high));
  }

  /// Takes values below 4q, and gives values below 2.4q.
  template <typename Roots>
  HWY_INLINE void forward(Vector (&v)[8], const Roots& roots) const {
    const auto butterfly = [&](size_t x, size_t y, const Root& root) HWY_ATTR {
      const Vector product = times(v[y], root);
      v[y] = hn::Sub(v[x], product);
      v[x] = hn::Add(v[x], product);
    };
    const Root first = roots.get(0, 0);
    for (size_t i = 0; i < 4; ++i) {
      v[i] = reduce(v[i]);
      butterfly(i, i + 4, first);
    }
    for (size_t group = 0; group < 2; ++group) {
      const Root root = roots.get(1, group);
      for (size_t i = 4 * group; i < 4 * group + 2; ++i) butterfly(i, i + 2, root);
    }
    for (size_t group = 0; group < 4; ++group)
      butterfly(2 * group, 2 * group + 1, roots.get(2, group));
  }

  /// Takes and gives values below q.
  template <typename Roots>
  HWY_INLINE void inverse(Vector (&v)[8], const Roots& roots) const {
    const auto butterfly = [&](size_t x, size_t y, const Root& root) HWY_ATTR {
      const Vector difference = hn::Sub(v[x], v[y]);
      v[x] = hn::Add(v[x], v[y]);
      v[y] = times(difference, root);
    };
    for (size_t group = 0; group < 4; ++group)
      butterfly(2 * group, 2 * group + 1, roots.get(2, group));
    for (size_t group = 0; group < 2; ++group) {
      const Root root = roots.get(1, group);
      for (size_t i = 4 * group; i < 4 * group + 2; ++i) butterfly(i, i + 2, root);
      v[4 * group] = reduce(v[4 * group]);  // the only ones above 1.2q
    }
    const Root last = roots.get(0, 0);
    for (size_t i = 0; i < 4; ++i) {
      butterfly(i, i + 4, last);
      v[i] = reduce(v[i]);
    }
  }

 private:
  /// The integer nearest to x·y, which must be below 2^51.
  static HWY_INLINE Vector rounded(Vector x, Vector y) {
    return hn::Sub(hn::MulAdd(x, y, set(kShifter)), set(kShifter));
  }

  Vector q_;
  Vector inverse_;
};

// Between the passes the caller's array holds the bits of doubles.
HWY_INLINE void load(Vector (&v)[8], const uint64_t* source, size_t stride) {
  for (size_t i = 0; i < 8; ++i) v[i] = hn::BitCast(kReals, hn::Load(kWords, source + i * stride));
}

HWY_INLINE void store(const Vector (&v)[8], uint64_t* target, size_t stride) {
  for (size_t i = 0; i < 8; ++i) hn::Store(hn::BitCast(kWords, v[i]), kWords, target + i * stride);
}

/// Loads kLanes rows of an 8 × 8 square so that v[j] holds their column j.
HWY_INLINE void load_columns(Vector (&v)[8], const uint64_t* rows) {
  load(v, rows, kLanes);
  for (int pass = 0; pass < 3; ++pass) {
    Vector sorted[8];
    for (size_t i = 0; i < 4; ++i) {
      sorted[i] = hn::ConcatEven(kReals, v[2 * i + 1], v[2 * i]);
      sorted[i + 4] = hn::ConcatOdd(kReals, v[2 * i + 1], v[2 * i]);
    }
    for (size_t i = 0; i < 8; ++i) v[i] = sorted[i];
  }
}

void forward(const Prime& prime, const int64_t* coefficients, uint64_t* values) {
  const Field field(prime);
  Vector v[8];
  for (size_t i = 0; i < 512; i += kLanes) {
    for (size_t j = 0; j < 8; ++j) {
      v[j] = load_integers(reinterpret_cast<const uint64_t*>(coefficients) + i + 512 * j);
    }
    field.forward(v, SameRootInEachLane{prime.forward, 1});
    store(v, values + i, 512);
  }
  for (size_t eighth = 0; eighth < 8; ++eighth) {
    for (size_t i = 512 * eighth; i < 512 * eighth + 64; i += kLanes) {
      load(v, values + i, 64);
      field.forward(v, SameRootInEachLane{prime.forward, 8 + eighth});
      store(v, values + i, 64);
    }
  }
  alignas(64) uint64_t square[64];
  for (size_t first = 0; first < kDegree; first += 64) {
    for (size_t lane = 0; lane < 8; lane += kLanes) {
      load(v, values + first + lane, 8);
      field.forward(v, SameRootInEachLane{prime.forward, 64 + first / 64});
      store(v, square + lane, 8);
    }
    for (size_t lane = 0; lane < 8; lane += kLanes) {
      load_columns(v, square + 8 * lane);
      field.forward(v, OwnRootInEachLane{prime.forward, 512 + first / 8, lane});
      for (size_t j = 0; j < 8; ++j) field.store_residues(v[j], values + first + 8 * j + lane);
    }
  }
}

void inverse(const Prime& prime, uint64_t* values, uint64_t factor) {
  const Field field(prime);
  Vector v[8];
  alignas(64) uint64_t square[64];
  for (size_t first = 0; first < kDegree; first += 64) {
    for (size_t lane = 0; lane < 8; lane += kLanes) {
      for (size_t j = 0; j < 8; ++j) v[j] = load_integers(values + first + 8 * j + lane);
      field.inverse(v, OwnRootInEachLane{prime.inverse, 512 + first / 8, lane});
      store(v, square + lane, 8);
    }
    for (size_t lane = 0; lane < 8; lane += kLanes) {
      load_columns(v, square + 8 * lane);
      field.inverse(v, SameRootInEachLane{prime.inverse, 64 + first / 64});
      store(v, values + first + lane, 8);
    }
  }
  for (size_t eighth = 0; eighth < 8; ++eighth) {
    for (size_t i = 512 * eighth; i < 512 * eighth + 64; i += kLanes) {
      load(v, values + i, 64);
      field.inverse(v, SameRootInEachLane{prime.inverse, 8 + eighth});
      store(v, values + i, 64);
    }
  }
  const Vector scale = set(static_cast<double>(prime.over_degree(factor)));
  for (size_t i = 0; i < 512; i += kLanes) {
    load(v, values + i, 512);
    field.inverse(v, SameRootInEachLane{prime.inverse, 1});
    for (size_t j = 0; j < 8; ++j)
      field.store_residues(field.times(v[j], scale), values + i + 512 * j);
  }
}

/// A residue and eight products stay below 7q.
void multiply_add(const Prime& prime, std::span<const Term> terms, uint64_t* sum) {
  const Field field(prime);
  for (size_t i = 0; i < kDegree; i += kLanes) {
    Vector total = load_integers(sum + i);
    for (const Term& term : terms) {
      total =
          hn::Add(total, field.times(load_integers(term.left + i), load_integers(term.right + i)));
    }
    field.store_residues(total, sum + i);
  }
}

const Kernels& table() {
  static const Kernels kernels{hwy::TargetName(HWY_TARGET), forward, inverse, multiply_add};
  return kernels;
}

#endif

}  // namespace falcon::he::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace falcon::he {

HWY_EXPORT(table);

const Kernels& portable_kernels() {
  return HWY_DYNAMIC_DISPATCH(table)();
}

}  // namespace falcon::he
#endif
