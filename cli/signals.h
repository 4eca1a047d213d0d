#pragma once

namespace falcon::cli {

/// Catches SIGHUP, SIGTERM and SIGINT from now on, and ignores SIGPIPE. A second SIGTERM or SIGINT
/// ends the process at once.
void catch_signals();

enum class Order { reload, stop };

/// Waits for a signal that has not yet been acted on.
Order await_order();

}  // namespace falcon::cli
