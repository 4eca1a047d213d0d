#include "api/model_access.h"
#include "base/fail.h"
#include "cli/inspection.h"
#include "cli/model_source.h"
#include "cli/parties.h"
#include "plan/encoding.h"

namespace falcon::cli {
namespace {

class InspectCommand : public Command {
 public:
  void declare(Arguments& arguments) override {
    source_.declare_path(arguments);
    arguments.flag("--json", json_, "Print the whole plan and its costs as JSON");
    arguments.option("--round-trip", "MS", round_trip_ms_,
                     "Estimate for a network with this round trip (default: one machine)");
    declare_disclosure(arguments, server_options_);
    declare_engine(arguments, client_options_);
    source_.declare_options(arguments);
  }

  int run() override {
    if (round_trip_ms_ < 0) throw UsageError("--round-trip cannot be negative");
    const auto model = ModelAccess::content(source_.load());
    const plan::Plan& plan = model->plan;
    const plan::Disclosure disclosure{static_cast<plan::Reveal>(server_options_.reveal),
                                      server_options_.precision};
    plan::check_disclosure(plan, disclosure);

    const protocol::Link link = round_trip_ms_ > 0
                                    ? protocol::Link::with_round_trip(round_trip_ms_ / 1000)
                                    : protocol::Link{};
    const protocol::Settings settings = protocol::choose_settings(plan, disclosure, link, engine());
    Inspection inspection{*model, link, settings, protocol::estimate_cost(plan, settings, link)};
    // A connection also carries the plan itself.
    inspection.cost.connect.setup_bytes += plan::encode(plan).size();
    fmt::print("{}", json_ ? inspection_json(inspection) : inspection_text(inspection));
    return kSuccess;
  }

 private:
  std::optional<protocol::EngineKind> engine() const {
    if (client_options_.engine == Engine::automatic) return std::nullopt;
    return client_options_.engine == Engine::yao ? protocol::EngineKind::yao
                                                 : protocol::EngineKind::gmw;
  }

  ModelSource source_;
  ServerOptions server_options_;
  ClientOptions client_options_;
  double round_trip_ms_ = 0;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_inspect_command() {
  return std::make_unique<InspectCommand>();
}

}  // namespace falcon::cli
