#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "gaugeway/info_reply.h"
#include "gaugeway/lazy_battery.h"

namespace {

/// A pin that gives `pin_mv` in turn. A negative one is a failed conversion.
struct Board {
  explicit Board(uint32_t ratio_x100 = 200) {
    const gw_adc adc{[](void* self, int32_t* value) {
                       auto& board = *static_cast<Board*>(self);
                       *value = board.pin_mv[board.reads++ % board.pin_mv.size()];
                       return *value >= 0;
                     },
                     this, 2900};
    gw_lazy_battery_init(&battery, &adc, ratio_x100);
  }

  gw_sensor_status ask(uint64_t now_ms) { return gw_lazy_battery_level(&battery, now_ms, &level); }

  gw_lazy_battery battery{};
  gw_battery_level level{};
  std::vector<int32_t> pin_mv{1910};
  size_t reads = 0;
};

TEST(LazyBattery, AveragesEightSamplesOnDemandAndKeepsThemForThirtySeconds) {
  Board board(250);
  board.pin_mv = {1500, 1500, 1500, 1500, 1500, 1500, 1500, 1724};
  EXPECT_EQ(board.reads, 0U);
  ASSERT_EQ(board.ask(0), GW_SENSOR_OK);
  EXPECT_EQ(board.level.percent, 50);
  board.pin_mv = {1520};
  board.ask(29'999);
  EXPECT_EQ(board.reads, 8U);
  EXPECT_EQ(board.level.voltage_mv, 3820);
  board.ask(30'000);
  EXPECT_EQ(board.reads, 16U);
  EXPECT_EQ(board.level.voltage_mv, 3800);
}

TEST(LazyBattery, MovesFivePercentAMinuteHoweverLongThePause) {
  for (const auto& [pause_ms, percent] :
       {std::pair{60'000ULL, 85}, {720'000, 30}, {3'600'000, 10}, {(1ULL << 32U) + 5, 10}}) {
    Board board;
    board.pin_mv = {2030};
    board.ask(1000);
    board.pin_mv = {1750};
    board.ask(1000 + pause_ms);
    EXPECT_EQ(board.level.percent, percent) << pause_ms;
  }
}

TEST(LazyBattery, AFailedClippedOrImpossibleReadingIsAnErrorAndIsNotCached) {
  for (const auto& [pin_mv, status] : {std::pair{-1, GW_SENSOR_READ_FAILED},
                                       {2900, GW_SENSOR_OUT_OF_RANGE},
                                       {3, GW_SENSOR_OUT_OF_RANGE}}) {
    Board board;
    for (const uint64_t now_ms : {0, 40'000}) {
      board.pin_mv = {pin_mv};
      EXPECT_EQ(board.ask(now_ms), status);
      board.pin_mv = {1910};
      EXPECT_EQ(board.ask(now_ms + 1), GW_SENSOR_OK);
      EXPECT_EQ(board.level.percent, 50);
    }
  }
}

TEST(LazyBattery, WithNoBatteryIsFullAndHasNoVoltage) {
  Board board;
  gw_lazy_battery_init_absent(&board.battery);
  ASSERT_EQ(board.ask(99'000), GW_SENSOR_OK);
  EXPECT_EQ(board.level.percent, 100);
  EXPECT_FALSE(board.level.has_battery);
}

std::string format(const gw_info_reply& reply, size_t capacity = 64) {
  std::vector<char> text(capacity, 'x');
  const size_t length = gw_info_reply_format(&reply, text.data(), capacity);
  EXPECT_EQ(std::string(text.data()).size(), length);
  return text.data();
}

TEST(InfoReply, HasEachFieldAndLeavesAnUnknownPercentageEmpty) {
  EXPECT_EQ(format({"hub", "n1", "1.0", "bme", true, 100, UINT32_MAX, true}),
            "#hub/n1/INFO/1.0/bme/100/4294967295/1$");
  EXPECT_EQ(format({"a", "b", "c", "d", false, 7, 0, false}, 20), "#a/b/INFO/c/d//0/0$");
}

TEST(InfoReply, IsEmptyIfItWouldBeCutOrMisread) {
  EXPECT_EQ(format({"a", "b", "c", "d"}, 19), "");
  EXPECT_EQ(format({"a", "b", "c", "d", true, 101}), "");
  for (const char* text : {"a/b", "#", "$", "\n", "\xC3\xA9", static_cast<const char*>(nullptr)}) {
    EXPECT_EQ(format({text, "b", "c", "d"}), "");
  }
}

}  // namespace
