#include "base/crew.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <latch>
#include <stdexcept>
#include <thread>
#include <vector>

namespace falcon {
namespace {

class CrewTest : public testing::Test {
 protected:
  void TearDown() override { crew_.dismiss(); }

  void add_helper() {
    helpers_.emplace_back([this] { crew_.help(); });
  }

  Crew crew_;
  std::vector<std::jthread> helpers_;
};

TEST_F(CrewTest, MakesEachCallOnceWhileHelpersJoin) {
  for (size_t loop = 0; loop < 40000; ++loop) {
    if (loop % 10000 == 500) add_helper();
    std::vector<int> calls(loop % 7);
    crew_.run(calls.size(), [&](size_t i) {
      if (loop % 16 == 0) std::this_thread::yield();
      ++calls[i];
    });
    ASSERT_EQ(std::ranges::count(calls, 1), calls.size());
  }
}

TEST_F(CrewTest, WakesEveryHelperForEveryLoop) {
  for (int i = 0; i < 3; ++i) add_helper();
  for (int loop = 0; loop < 200; ++loop) {
    std::latch all_at_once(4);
    crew_.run(4, [&](size_t) { all_at_once.arrive_and_wait(); });
  }
  EXPECT_EQ(crew_.size(), 4);
}

TEST_F(CrewTest, RethrowsWhatAHelperThrowsAndGoesOn) {
  add_helper();
  const auto caller = std::this_thread::get_id();
  std::latch both(2);
  const auto fail_in_helper = [&](size_t) {
    both.arrive_and_wait();
    if (std::this_thread::get_id() != caller) throw std::range_error("");
  };
  EXPECT_THROW(crew_.run(2, fail_in_helper), std::range_error);

  std::atomic<size_t> calls = 0;
  const auto fail_once = [&](size_t i) {
    if (i == 0) throw std::domain_error("");
  };
  // It would never end if the other thread went on.
  EXPECT_THROW(crew_.run(SIZE_MAX, fail_once), std::domain_error);
  crew_.run(100, [&](size_t) { ++calls; });
  EXPECT_EQ(calls, 100);
}

}  // namespace
}  // namespace falcon
