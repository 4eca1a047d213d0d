#include "service/client/predictor.h"

#include <unistd.h>

#include <algorithm>
#include <limits>
#include <thread>

#include "base/fail.h"

namespace falcon::service {
namespace {

Wishes wishes_of(const ClientOptions& options, std::optional<Choice> choice) {
  Wishes wishes{.choice = choice};
  if (!options.token.empty()) wishes.hello.token = TokenHash::of(options.token);
  if (options.engine == Engine::yao) wishes.engine = protocol::EngineKind::yao;
  if (options.engine == Engine::gmw) wishes.engine = protocol::EngineKind::gmw;
  return wishes;
}

}  // namespace

Predictor::Predictor(const std::string& address, const ClientOptions& options,
                     std::optional<Choice> choice)
    : dialer_(address, options),
      wishes_(wishes_of(options, choice)),
      retries_(options.retries),
      on_progress_(options.on_progress) {
  with_session([] {});
}

void Predictor::prepare(size_t predictions) {
  if (predictions == 0) return;
  const auto count =
      static_cast<uint32_t>(std::min<size_t>(predictions, std::numeric_limits<uint32_t>::max()));
  with_session([&] {
    measure(Phase::setup, [&] {
      channel_->send(Request{Request::Kind::prepare, count}.encode());
      session_->prepare(count, progress_between(0, 1));
      channel_->flush();
    });
  });
}

plan::Outcome Predictor::predict(const Encoder& encode) {
  plan::InputSpec encoded_for = plan().input;
  std::vector<int32_t> input = encode(encoded_for);
  plan::Outcome outcome;
  with_session([&] {
    if (plan().input != encoded_for) {
      encoded_for = plan().input;
      input = encode(encoded_for);
    }
    const double middle = agreement_.setup_share;
    measure(Phase::setup, [&] {
      channel_->send(Request{}.encode());
      session_->prepare(1, progress_between(0, middle));
    });
    measure(Phase::online,
            [&] { outcome = session_->predict(input, progress_between(middle, 1)); });
  });
  return outcome;
}

/// Does the work, from its start again on each new connection. Errors come to name the server.
void Predictor::with_session(const std::function<void()>& work) {
  const std::string server = dialer_.address().to_string();
  for (uint32_t retry = 0;; ++retry) {
    try {
      attempt(work);
      return;
    } catch (const ConnectionError& error) {
      if (retry == retries_ || !is_worth_retrying(error)) {
        const std::string tries = retry == 0 ? "" : fmt::format(" (tried {} times)", retry + 1);
        fail<ConnectionError>("{}: {}{}", server, error.what(), tries);
      }
    } catch (const RefusedError& error) {
      fail<RefusedError>("{}: {}", server, error.what());
    } catch (const ProtocolError& error) {
      fail<ProtocolError>("{}: {}", server, error.what());
    }
    measure(Phase::connect, [&] { pause_before_retry(retry); });
  }
}

/// An address where nobody listens, or nobody has ever said a word, is more likely wrong than down.
bool Predictor::is_worth_retrying(const ConnectionError& error) const {
  if (acquaintance_ == Acquaintance::reached) {
    return dynamic_cast<const net::TimeoutError*>(&error) == nullptr;
  }
  return acquaintance_ == Acquaintance::agreed;
}

void Predictor::attempt(const std::function<void()>& work) {
  fraction_done_ = 0;
  try {
    // After a fork the session's keys and prepared values are the parent's, and using them twice
    // would leak pictures. Letting go only closes this copy of the socket: the parent is unharmed.
    if (std::exchange(process_, ::getpid()) != ::getpid()) {
      disconnect();
      cost_ = {};
    }
    // A server drops idle sessions when it needs their memory. That is no failure.
    if (session_ && !channel_->is_quiet()) disconnect();
    if (!session_) measure(Phase::connect, [&] { connect(); });
    work();
  } catch (...) {
    disconnect();
    throw;
  }
}

void Predictor::connect() {
  net::Heartbeat heartbeat;
  if (on_progress_) heartbeat = [this] { report_progress(); };
  net::Descriptor socket = dialer_.reach(heartbeat);
  acquaintance_ = std::max(acquaintance_, Acquaintance::reached);
  channel_ = dialer_.secure(std::move(socket), heartbeat);
  agreement_ = negotiate(*channel_, wishes_);
  acquaintance_ = Acquaintance::agreed;
  session_ = std::make_unique<protocol::ClientSession>(*channel_, plan(), settings());
}

void Predictor::disconnect() {
  session_.reset();
  channel_.reset();
}

/// No pause at first, when another replica may well be ready; then 0.5, 2 and 8 seconds at most.
void Predictor::pause_before_retry(uint32_t retry) {
  const uint32_t naps = retry == 0 ? 0 : 5U << 2 * (std::min(retry, 3U) - 1);
  for (uint32_t nap = 0; nap < naps; ++nap) {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    report_progress();
  }
}

/// Adds the work's time and traffic to a phase, whether it succeeds or not.
void Predictor::measure(Phase phase, const std::function<void()>& work) {
  const auto traffic = [this] { return channel_ ? channel_->traffic() : net::Traffic{}; };
  const auto of_phase = [phase](auto& phases) -> auto& {
    if (phase == Phase::connect) return phases.connect;
    return phase == Phase::setup ? phases.setup : phases.online;
  };
  const auto record = [&, start = net::Clock::now(), before = traffic()] {
    of_phase(cost_.seconds) += net::Seconds(net::Clock::now() - start).count();
    of_phase(cost_.bytes) += traffic().bytes() - before.bytes();
    if (phase != Phase::connect) cost_.rounds += traffic().rounds - before.rounds;
  };
  try {
    work();
  } catch (...) {
    record();
    throw;
  }
  record();
}

protocol::Progress Predictor::progress_between(double start, double end) {
  if (!on_progress_) return {};
  return [=, this](double fraction) {
    fraction_done_ = start + fraction * (end - start);
    report_progress();
  };
}

void Predictor::report_progress() const {
  if (on_progress_) on_progress_(fraction_done_);
}

}  // namespace falcon::service
