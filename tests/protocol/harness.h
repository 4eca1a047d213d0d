#pragma once

#include <gtest/gtest.h>

#include <array>

#include "protocol/session.h"
#include "support/two_parties.h"

namespace falcon::protocol {

/// Whether each byte value is as frequent as chance allows: χ² with 255 degrees of freedom
/// exceeds 450 less than once in 10^12 times.
inline bool looks_uniform(ByteView bytes) {
  std::array<double, 256> counts{};
  for (const uint8_t byte : bytes) ++counts[byte];
  const double expected = static_cast<double>(bytes.size()) / 256;
  double statistic = 0;
  for (const double count : counts) statistic += (count - expected) * (count - expected) / expected;
  return statistic < 450;
}

/// Passes everything on, and keeps a copy.
class RecordingChannel : public net::Channel {
 public:
  struct Message {
    bool sent;
    Bytes content;
  };

  explicit RecordingChannel(net::Channel& inner) : inner_(&inner) {}

  void send(ByteView message) override {
    messages.push_back({true, {message.begin(), message.end()}});
    inner_->send(message);
  }
  void receive(ByteSpan message) override {
    inner_->receive(message);
    messages.push_back({false, {message.begin(), message.end()}});
  }
  void flush() override { inner_->flush(); }
  net::Traffic traffic() const override { return inner_->traffic(); }

  std::vector<Message> messages;

 private:
  net::Channel* inner_;
};

/// What the client saw of a session.
struct Transcript {
  std::vector<plan::Outcome> outcomes;
  std::vector<RecordingChannel::Message> messages;
  /// At the end of connecting, then of each prediction's setup and online phase.
  std::vector<net::Traffic> marks;
};

inline Transcript run_session(const model::Model& model, const Settings& settings,
                              const std::vector<std::vector<int32_t>>& inputs,
                              bool with_setup = true,
                              size_t cache_bytes = ServedModel::kDefaultCacheBytes) {
  const ServedModel served(std::make_shared<model::Model>(model), cache_bytes);
  return support::run_two_parties([&](net::Channel& channel, Party party) {
           Transcript transcript;
           if (party == Party::server) {
             ServerSession session(channel, served, settings);
             for (size_t i = 0; i < inputs.size(); ++i) {
               if (with_setup) session.prepare(1);
               session.predict();
             }
             return transcript;
           }
           RecordingChannel recorder(channel);
           ClientSession session(recorder, model.plan, settings);
           transcript.marks.push_back(channel.traffic());
           for (const auto& input : inputs) {
             if (with_setup) session.prepare(1);
             transcript.marks.push_back(channel.traffic());
             transcript.outcomes.push_back(session.predict(input));
             transcript.marks.push_back(channel.traffic());
           }
           transcript.messages = std::move(recorder.messages);
           return transcript;
         })
      .second;
}

/// Yao, and GMW with each of its carries.
inline auto every_engine() {
  return testing::Values(Settings{{}, EngineKind::yao, 0}, Settings{{}, EngineKind::gmw, 0},
                         Settings{{}, EngineKind::gmw, UINT32_MAX});
}

inline std::string engine_name(const testing::TestParamInfo<Settings>& info) {
  return info.param.engine == EngineKind::yao ? "Yao"
         : info.param.tree_carry_below == 0   ? "GmwRipple"
                                              : "GmwTree";
}

}  // namespace falcon::protocol
