#include "service/server/conversation.h"

#include <fmt/core.h>

#include <cmath>

#include "base/buffer.h"
#include "base/parallel.h"
#include "falcon/error.h"
#include "net/stream_channel.h"
#include "protocol/session.h"
#include "service/download.h"
#include "service/server/allowance.h"

namespace falcon::service {
namespace {

using net::Clock;
using net::Seconds;

/// What a client that sends ahead, and does not read, can make the server hold.
constexpr uint64_t kInboxWithoutSeat = uint64_t{64} << 10;
constexpr uint64_t kShareToInbox = 8;

class Conversation {
 public:
  Conversation(Guest guest, const House& house)
      : guest_(std::move(guest)),
        house_(house),
        channel_(std::move(guest_.stream), house.timeout) {}

  void run() {
    try {
      serve();
      finish("closed", "");
    } catch (const RefusedError& error) {
      house_.monitor.count(Monitor::Counter::refusals);
      finish("refused", error.what());
      channel_.say_farewell(net::Reason::refused, error.what());
    } catch (const ot::FailedCheck& error) {
      house_.monitor.count(Monitor::Counter::failed_checks);
      log("check_failed", {{"reason", error.what()}});
      if (barred_token_) log("token_barred", {});
      break_off(error, net::Reason::violation, error.what());
    } catch (const ProtocolError& error) {
      break_off(error, net::Reason::violation, error.what());
    } catch (const ConnectionError& error) {
      break_off(error, net::Reason::unavailable,
                fmt::format("the server gave up: {}", error.what()));
    } catch (const std::exception& error) {
      // An unforeseen message might say something about the model, so the client does not get it.
      break_off(error, net::Reason::unavailable, "the server failed; its log has the cause");
    }
  }

 private:
  void serve() {
    const Offering& offering = *guest_.offering;
    const protocol::Settings settings = guest_.introduction.choice.with(offering.disclosure());
    Allowance allowance(offering, settings);
    house_.admission.check_budget(allowance.least());
    channel_.limit_inbox(kInboxWithoutSeat);
    hand_out_digest(offering.served().digest());
    Admission::Seat seat(house_.admission, channel_.descriptor());
    seat.reserve(allowance.least());
    had_seat_ = true;
    channel_.limit_inbox(seat.share() / kShareToInbox);
    log("connected", {{"engine", settings.engine == protocol::EngineKind::yao ? "yao" : "gmw"}});

    const Turn turn;
    protocol::ServerSession session(channel_, offering.served(), settings, [this](bool passed) {
      barred_token_ = house_.ledger.note_check(guest_.introduction.token, passed);
    });
    while (const std::optional<Request> request = next_request(seat)) {
      answer(*request, session, allowance, seat);
      count_traffic();
    }
  }

  void hand_out_digest(ByteView digest) {
    Admission::Seat seat(house_.downloads, channel_.descriptor());
    seat.reserve(1);
    if (!seat.become_idle()) throw ConnectionError("it is shutting down");
    // Its end may still lie in buffers on the way, so it lasts until the client speaks again.
    constexpr uint64_t kBuffered = uint64_t{8} << 20;
    const uint64_t sent = std::min(send_digest(channel_, digest), kBuffered);
    const Seconds on_its_way(static_cast<double>(sent) / net::StreamChannel::kSlowestRate);
    const bool has_arrived = sent == 0 || channel_.await_message(house_.timeout + on_its_way);
    if (!seat.become_busy()) throw ConnectionError("a download of the digest had to make way");
    if (!has_arrived)
      throw ConnectionError("the client left or fell silent while fetching the digest");
    count_traffic();
  }

  std::optional<Request> next_request(Admission::Seat& seat) {
    if (!seat.become_idle()) return std::nullopt;
    const bool arrived = channel_.await_message(kMaxIdleTime);
    if (!seat.become_busy() || !arrived) return std::nullopt;
    std::array<uint8_t, Request::kSize> message{};
    channel_.receive(message);
    return Request::decode(message);
  }

  /// Each prediction is charged before it starts: a client could hang up the moment that it knows
  /// the answer.
  void answer(const Request& request, protocol::ServerSession& session, Allowance& allowance,
              Admission::Seat& seat) {
    const std::optional<TokenHash>& token = guest_.introduction.token;
    const bool predicts = request.kind == Request::Kind::predict;
    if (!predicts) {
      house_.ledger.check(token);
    } else if (const Seconds delay = house_.ledger.charge(token, house_.queue_time);
               delay > Seconds{}) {
      seat.pause(delay);
    }
    Terms terms;
    if (request.storage != 0) {
      terms = allowance.negotiate(request, house_.admission, seat,
                                  [&] { session.start_afresh(allowance.settings()); });
      channel_.limit_inbox(seat.share() / kShareToInbox);
      terms.batch = 1 + house_.ledger.charge_more(token, terms.batch - 1);
      channel_.send(terms.encode());
      channel_.flush();
    }
    if (!predicts) return session.prepare(request.predictions, allowance.storage());
    const Clock::time_point start = Clock::now();
    session.prepare(terms.batch, allowance.storage());
    session.predict(terms.batch);
    predictions_ += terms.batch;
    const Seconds each = Seconds(Clock::now() - start) / terms.batch;
    for (uint32_t i = 0; i < terms.batch; ++i) house_.monitor.count_prediction(each);
  }

  void count_traffic() {
    const uint64_t bytes = channel_.traffic().bytes();
    house_.monitor.count(Monitor::Counter::bytes, bytes - std::exchange(bytes_counted_, bytes));
  }

  void break_off(const std::exception& error, net::Reason reason, std::string_view farewell) {
    house_.monitor.count(Monitor::Counter::failures);
    finish("failed", error.what());
    channel_.say_farewell(reason, farewell);
  }

  void finish(std::string_view event, const std::string& reason) {
    if (had_seat_ && house_.admission.load().sessions == 0) release_free_memory();
    count_traffic();
    const double seconds = std::round(Seconds(Clock::now() - start_).count() * 1000) / 1000;
    std::vector<Monitor::Field> fields = {
        {"predictions", predictions_}, {"bytes", bytes_counted_}, {"seconds", seconds}};
    if (!reason.empty()) fields.emplace_back("reason", reason);
    log(event, std::move(fields));
  }

  void log(std::string_view event, std::vector<Monitor::Field> fields) {
    const std::string& token = guest_.introduction.token_name;
    if (!token.empty()) fields.emplace(fields.begin(), "token", token);
    fields.emplace(fields.begin(), "peer", guest_.peer);
    house_.monitor.log(event, fields);
  }

  Guest guest_;
  const House& house_;
  net::StreamChannel channel_;
  const Clock::time_point start_ = Clock::now();
  uint64_t predictions_ = 0;
  uint64_t bytes_counted_ = 0;
  bool had_seat_ = false;
  bool barred_token_ = false;
};

}  // namespace

void converse(Guest guest, const House& house) {
  Conversation(std::move(guest), house).run();
}

}  // namespace falcon::service
