#include "radio/cadence.hpp"

#include <gtest/gtest.h>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

class CadenceTest : public testing::Test {
 protected:
  bool by_clock_after(Millis duration, int a_second) {
    for (; duration > 0ms; duration -= 100ms) cadence.received(a_second / 10, now += 100ms);
    return cadence.by_clock(now);
  }

  Cadence cadence;
  Instant now{1h};
};

TEST_F(CadenceTest, OnlyASteadyStreamIsReadByTheClock) {
  EXPECT_FALSE(by_clock_after(5s, 30));
  EXPECT_TRUE(by_clock_after(2s, 200));
  EXPECT_FALSE(by_clock_after(500ms, 10'000));
  EXPECT_FALSE(by_clock_after(5s, 10'000));
  EXPECT_TRUE(by_clock_after(2s, 200));
  EXPECT_FALSE(by_clock_after(2s, 0));
}

TEST_F(CadenceTest, WhatADeviceWasAskedForDoesNotWait) {
  ASSERT_TRUE(by_clock_after(3s, 200));
  cadence.asked(now);
  EXPECT_FALSE(by_clock_after(1s, 200));
  EXPECT_TRUE(by_clock_after(2s, 200));
}

}  // namespace
}  // namespace gaugeway::radio
