#pragma once

#include <span>
#include <vector>

#include "circuit/engine.h"

namespace falcon::circuit {

/// One layer of ANDs, gathered so that it takes the engine a single call.
class Gates {
 public:
  void add(const Wires& left, const Wires& right) {
    lanes_.push_back(left.lanes());
    left_.append(left);
    right_.append(right);
  }

 private:
  friend class Circuit;
  Wires left_;
  Wires right_;
  std::vector<size_t> lanes_;
};

/// The gates of one prediction on an engine, and the out-of-range flags raised among them.
class Circuit {
 public:
  /// Additions with fewer lanes than `tree_carry_below` save rounds, and all others gates.
  Circuit(Engine& engine, size_t tree_carry_below)
      : engine_(&engine), tree_carry_below_(tree_carry_below) {}

  Engine& engine() const { return *engine_; }
  bool is_server() const { return engine_->party() == Party::server; }
  bool saves_rounds(size_t lanes) const { return lanes < tree_carry_below_; }

  /// Bits that both parties know.
  Wires constant(const BitVector& bits) const;
  Wires invert(const Wires& wires) const {
    return constant(BitVector(wires.lanes(), true)) ^ wires;
  }

  /// The outputs, in the order in which the gates were added.
  std::vector<Wires> conjoin(Gates gates);
  Wires conjoin(const Wires& left, const Wires& right);

  /// Notes that something went wrong in each lane that is set. The flags are ORed together at one
  /// gate each, riding along with later layers, so that they cost next to no rounds.
  void flag(const Wires& wrong) { fine_.append(invert(wrong)); }
  /// The gates that the flags still need.
  size_t waiting_flags() const { return fine_.lanes(); }
  /// One lane: whether no flag was set.
  Wires all_fine();

 private:
  Engine* engine_;
  size_t tree_carry_below_;
  Wires fine_;
};

}  // namespace falcon::circuit
