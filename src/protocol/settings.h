#pragma once

#include <cstdint>

#include "plan/outcome.h"

namespace falcon::protocol {

enum class EngineKind : uint8_t { yao, gmw };

/// What the parties agree on, besides the plan, before a session starts. The server picks the
/// disclosure and the client the rest; every value of the client's fields is safe for the server.
struct Settings {
  plan::Disclosure disclosure;
  EngineKind engine = EngineKind::gmw;
  /// With gmw, additions of fewer values than this use the round-lean carry, all others the
  /// gate-lean one.
  uint32_t tree_carry_below = 0;
  /// With gmw, whether the head is left to yao: it has few gates, but in hundreds of layers.
  bool garbled_head = false;

  Settings for_head() const { return garbled_head ? Settings{disclosure, EngineKind::yao} : *this; }

  /// Garbled gates take no rounds, so yao has none to save.
  size_t tree_carry_lanes() const { return engine == EngineKind::gmw ? tree_carry_below : 0; }
  bool operator==(const Settings&) const = default;
};

}  // namespace falcon::protocol
