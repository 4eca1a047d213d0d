#include <algorithm>
#include <bit>
#include <numeric>

#include "base/fail.h"
#include "circuit/lookup_tree.h"

namespace falcon::circuit {
namespace {

using Signal = LookupTree::Signal;

/// Agreed. More would take more than the four bits that an OT's key has in stock.
constexpr size_t kMapsPerJoin = 3;
constexpr size_t kFirstBits = 4;
constexpr size_t kMaxVariables = 8;  // of a join

/// What the bits below `end`, down to the map before, do to e. The lowest map of all has no P.
struct Map {
  size_t end;
  Signal generate;
  Signal propagate = 0;
};

class JoinBuilder {
 public:
  /// In the first level, every G is the sender's own.
  JoinBuilder(LookupTree& tree, bool is_first_level)
      : tree_(tree), shares_generate_(!is_first_level) {}

  /// Appends the join to the last level.
  Map join(std::span<const Map> maps, bool is_lowest) {
    // Both polynomials have each product of the last two factors, so a pair sends nothing more.
    if (maps.size() > 2) {
      for (const Map& map : maps.last(2)) variable(map.propagate);
      join_.paired = 2;
    }
    std::vector<LookupTree::Step> generate{add(maps[0].generate, shares_generate_)};
    for (const Map& map : maps.subspan(1)) {
      generate.push_back(multiply(map.propagate));
      generate.push_back(add(map.generate, shares_generate_ && &map != &maps.back()));
    }
    Map joined{maps.back().end, finish(std::move(generate))};
    if (!is_lowest) {
      std::vector<LookupTree::Step> propagate{add(maps[0].propagate, true)};
      for (const Map& map : maps.subspan(1)) propagate.push_back(multiply(map.propagate));
      joined.propagate = finish(std::move(propagate));
    }
    LookupTree::Level& level = tree_.levels.back();
    level.variables += join_.variables.size();
    level.pairs += join_.paired / 2;
    level.joins.push_back(std::move(join_));
    return joined;
  }

 private:
  struct Monomial {
    unsigned variables;
    /// Its coefficient is always 1, and it divides no other.
    bool is_public;
  };

  int8_t variable(Signal signal) {
    if (std::ranges::count(join_.variables, signal) == 0) join_.variables.push_back(signal);
    return static_cast<int8_t>(std::ranges::find(join_.variables, signal) -
                               join_.variables.begin());
  }
  LookupTree::Step add(Signal signal, bool is_variable) {
    return {false, signal, is_variable ? variable(signal) : int8_t{-1}};
  }
  LookupTree::Step multiply(Signal signal) { return {true, signal, variable(signal)}; }

  /// Adding a variable appends it. Multiplying by one appends its product with each monomial.
  static std::vector<Monomial> monomials_of(std::span<const LookupTree::Step> steps) {
    std::vector<Monomial> monomials{{0, false}};
    for (const LookupTree::Step& step : steps) {
      if (step.variable < 0) continue;
      const unsigned factor = 1U << step.variable;
      if (!step.multiplies) monomials.push_back({factor, true});
      for (size_t i = 0, count = monomials.size(); step.multiplies && i < count; ++i) {
        const bool is_public = std::exchange(monomials[i].is_public, false);
        monomials.push_back({monomials[i].variables | factor, is_public});
      }
    }
    return monomials;
  }

  /// Each coefficient gets a bit of the keys for it alone: of the pair, if that has three to pad,
  /// and else of the variable that has given least.
  Signal finish(std::vector<LookupTree::Step> steps) {
    const std::vector<Monomial> monomials = monomials_of(steps);
    require(monomials.size() <= LookupTree::kMaxMonomials, "a join is small");
    const auto place = [&](unsigned variables) {
      return static_cast<uint8_t>(std::ranges::find(monomials, variables, &Monomial::variables) -
                                  monomials.begin());
    };
    const auto result = static_cast<Signal>(tree_.signals++);
    LookupTree::Polynomial made{std::move(steps), {}, {}, {}, monomials.size(), result};
    const auto needs_pad = [&](uint8_t i) {
      return i > 0 && i < monomials.size() && !monomials[i].is_public &&
             std::ranges::count(made.sent, i) == 0;
    };
    for (const Monomial& monomial : monomials) {
      const unsigned rest = monomial.variables;
      if (join_.paired == 0 || rest % 4 != 0) continue;
      const std::array places{place(rest), place(rest + 1), place(rest + 2), place(rest + 3)};
      if (!std::all_of(places.begin() + 1, places.end(), needs_pad)) continue;
      made.pair_pads.push_back({places, take_key_bit(0)});
      made.sent.insert(made.sent.end(), places.begin() + 1, places.end());
    }
    std::vector<uint8_t> order(monomials.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {},
                             [&](size_t i) { return std::popcount(monomials[i].variables); });
    for (const uint8_t i : order) {
      if (!needs_pad(i)) continue;
      const uint8_t least = least_used(monomials[i].variables >> join_.paired << join_.paired);
      made.pads.push_back(
          {i, least, take_key_bit(least), place(monomials[i].variables ^ 1U << least)});
      made.sent.push_back(i);
    }
    tree_.levels.back().coefficients += made.sent.size();
    join_.polynomials.push_back(std::move(made));
    return result;
  }

  uint8_t least_used(unsigned variables) const {
    require(variables != 0, "the pair has padded all that only it can");
    auto least = static_cast<uint8_t>(std::countr_zero(variables));
    for (size_t j = least; j < key_bits_.size(); ++j) {
      if ((variables >> j & 1) != 0 && key_bits_[j] < key_bits_[least]) least = j;
    }
    return least;
  }

  uint8_t take_key_bit(size_t variable) {
    require(key_bits_[variable] < ot::Nibbles().size(), "no bit of a key is used twice");
    return key_bits_[variable]++;
  }

  LookupTree& tree_;
  bool shares_generate_;
  LookupTree::Join join_;
  std::array<uint8_t, kMaxVariables> key_bits_{};
};

/// The lowest map takes in as many others as it can, with a join for each wanted carry on its way.
/// Those that it could not take in next are joined among themselves, but never across a wanted
/// carry.
std::vector<Map> add_level(LookupTree& tree, std::span<const Map> maps, Positions wanted) {
  const bool is_first = tree.levels.empty();
  LookupTree::Level& level = tree.levels.emplace_back();
  size_t reach = std::min(maps.size() - 1, is_first ? kFirstBits : kMapsPerJoin);
  // A rider needs all other carries before the last level.
  for (size_t i = reach - 1; maps[reach].end == tree.width && i > 0; --i) {
    if (wanted[maps[i].end]) reach = i;
  }
  std::vector<Map> next(1);
  for (size_t i = 1; i <= reach; ++i) {
    if (i < reach && !wanted[maps[i].end]) continue;
    next[0] = JoinBuilder(tree, is_first).join(maps.first(i + 1), true);
    if (wanted[maps[i].end]) level.carries.push_back({maps[i].end, next[0].generate});
  }
  maps = maps.subspan(reach + 1);
  const size_t most = maps.size() > kMapsPerJoin ? kMapsPerJoin : 1;
  while (!maps.empty()) {
    size_t count = 1;
    while (count < std::min(most, maps.size()) && !wanted[maps[count - 1].end]) ++count;
    next.push_back(count == 1 ? maps[0]
                              : JoinBuilder(tree, is_first).join(maps.first(count), false));
    maps = maps.subspan(count);
  }
  return next;
}

}  // namespace

LookupTree::LookupTree(Positions wanted)
    : width(std::bit_width(wanted.to_ullong()) - 1), signals(2 * width + 1) {
  std::vector<Map> maps{{0, static_cast<Signal>(2 * width)}};
  for (size_t bit = 0; bit < width; ++bit)
    maps.push_back({bit + 1, static_cast<Signal>(width + bit), static_cast<Signal>(bit)});
  while (maps.size() > 1) maps = add_level(*this, maps, wanted);
}

}  // namespace falcon::circuit
