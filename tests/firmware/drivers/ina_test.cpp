#include <gtest/gtest.h>

#include <memory>

#include "extremes.hpp"
#include "ina_models.hpp"

namespace gaugeway::test {
namespace {

/// A chip on a 10 mΩ shunt that carries 2.5 A, with a clock that is about to wrap.
struct Board {
  explicit Board(const gw_ina_chip* chip) {
    if (chip == &gw_ina219) {
      model = std::make_unique<Ina219Model>();
    } else {
      model = std::make_unique<Ina228Model>();
    }
    model->shunt_v = 0.025;
    ina = {.chip = chip, .bus = model->bus(), .shunt_uohm = 10'000, .max_current_ma = 3900};
  }

  gw_sensor_status read() { return gw_ina_read(&ina, now_ms, &reading); }
  gw_sensor_status next() {
    now_ms += 1000;
    model->tick();
    return read();
  }
  gw_sensor_status probe() { return gw_ina_probe(&ina, now_ms); }

  std::unique_ptr<InaModel> model;
  gw_ina ina{};
  gw_ina_reading reading{};
  uint32_t now_ms = UINT32_MAX - 1500;
};

class EitherIna : public testing::TestWithParam<int> {
 protected:
  static const gw_ina_chip* chip() { return GetParam() == 219 ? &gw_ina219 : &gw_ina228; }
  Board board_{chip()};
  InaModel& model_ = *board_.model;
};
INSTANTIATE_TEST_SUITE_P(Chips, EitherIna, testing::Values(219, 228),
                         testing::PrintToStringParamName());

TEST_P(EitherIna, ReadsBothDirectionsInEveryRange) {
  for (const uint32_t max_ma : {0, 3900, 7900, 15900}) {
    board_.ina.max_current_ma = max_ma;
    ASSERT_EQ(board_.probe(), GW_SENSOR_OK);
    for (const int ma : {0, 1, -1, static_cast<int>(max_ma), -static_cast<int>(max_ma)}) {
      model_.shunt_v = ma * 1e-5;
      ASSERT_EQ(board_.next(), GW_SENSOR_OK);
      EXPECT_EQ(board_.reading.current_ua, ma * 1000);
      EXPECT_EQ(board_.reading.bus_mv, 12800);
    }
  }
}

TEST_P(EitherIna, BeforeTheFirstConversionGivesNoReading) {
  EXPECT_EQ(board_.read(), GW_SENSOR_NOT_READY);
  EXPECT_EQ(board_.read(), GW_SENSOR_NOT_READY);
  EXPECT_EQ(board_.next(), GW_SENSOR_OK);
  EXPECT_EQ(board_.read(), GW_SENSOR_OK) << "polling faster than the chip converts is no fault";
}

TEST_P(EitherIna, ClippedShuntIsNeverAReading) {
  board_.probe();
  for (const double volts : {0.05, -0.05}) {
    model_.shunt_v = volts;
    EXPECT_EQ(board_.next(), GW_SENSOR_OUT_OF_RANGE);
  }
  model_.shunt_v = 0.01;
  EXPECT_EQ(board_.next(), GW_SENSOR_OK);
}

TEST_P(EitherIna, OverflowFlagIsNoticedAndPasses) {
  board_.probe();
  model_.tick();
  model_.registers[GetParam() == 219 ? 2 : 0xB] |= GetParam() == 219 ? 1 : 0x200;
  EXPECT_EQ(board_.read(), GW_SENSOR_OUT_OF_RANGE);
  EXPECT_EQ(board_.next(), GW_SENSOR_OK);
}

TEST_P(EitherIna, StoppedConverterIsStaleUntilItResumes) {
  board_.probe();
  ASSERT_EQ(board_.next(), GW_SENSOR_OK);
  model_.frozen = true;
  EXPECT_EQ(board_.next(), GW_SENSOR_STALE);
  EXPECT_EQ(board_.next(), GW_SENSOR_STALE);
  model_.frozen = false;
  EXPECT_EQ(board_.next(), GW_SENSOR_OK);
}

TEST_P(EitherIna, ResetChipIsReportedAndSetUpAgain) {
  board_.probe();
  model_.power_on();
  EXPECT_EQ(board_.next(), GW_SENSOR_WAS_RESET);
  ASSERT_EQ(board_.next(), GW_SENSOR_OK);
  EXPECT_EQ(board_.reading.current_ua, 2'500'000);
}

TEST_P(EitherIna, SleepsUntilTheNextRead) {
  ASSERT_EQ(gw_ina_sleep(&board_.ina), GW_SENSOR_OK);
  EXPECT_FALSE(model_.converting());
  EXPECT_EQ(board_.next(), GW_SENSOR_NOT_READY);
  EXPECT_EQ(board_.next(), GW_SENSOR_OK);
}

TEST_P(EitherIna, FaultAtAnyTransactionGivesNoWrongReadingAndPasses) {
  using Fault = InaModel::Fault;
  for (int i = 0; i < 4; ++i) board_.next();
  ASSERT_GE(model_.transactions, 18);
  for (const Fault fault :
       {Fault::kNoAnswer, Fault::kErrorBefore, Fault::kErrorAfter, Fault::kBrownOut}) {
    for (int at = 0; at < model_.transactions; ++at) {
      SCOPED_TRACE(testing::Message() << "fault " << static_cast<int>(fault) << " at " << at);
      Board board(chip());
      board.model->fault = fault;
      board.model->fault_at = at;
      int reported = 0;
      for (int step = 1; step <= 7; ++step) {
        board.model->shunt_v = step * 0.001;
        const auto status = board.next();
        if (status == GW_SENSOR_OK) {
          ASSERT_EQ(board.reading.current_ua, step * 100'000);
        }
        if (status == (fault == Fault::kNoAnswer ? GW_SENSOR_NO_ANSWER : GW_SENSOR_BUS_ERROR)) {
          ++reported;
        }
      }
      EXPECT_EQ(reported, fault == Fault::kBrownOut ? 0 : 1);
      EXPECT_EQ(board.reading.current_ua, 700'000);
    }
  }
}

TEST_P(EitherIna, StuckDataLineGivesNoReadingUntilItIsFreed) {
  board_.probe();
  for (const int level : {0x00, 0xFF}) {
    model_.stuck = static_cast<uint8_t>(level);
    for (int i = 0; i < 3; ++i) EXPECT_NE(board_.next(), GW_SENSOR_OK) << level;
    model_.stuck.reset();
    board_.next();
    ASSERT_EQ(board_.next(), GW_SENSOR_OK);
    EXPECT_EQ(board_.reading.current_ua, 2'500'000);
  }
}

TEST_P(EitherIna, LiteralRegistersDecodeWithoutTheModelsArithmetic) {
  board_.probe();
  model_.tick();
  // -20 mV on the shunt, in the narrowest range, and 12 V on the bus.
  if (GetParam() == 219) {
    model_.registers[1] = 0xF830;
    model_.registers[2] = 0x5DC2;
  } else {
    model_.registers[4] = 0xC18000;
    model_.registers[5] = 0x0F0000;
  }
  ASSERT_EQ(board_.read(), GW_SENSOR_OK);
  EXPECT_EQ(board_.reading.current_ua, -2'000'000);
  EXPECT_EQ(board_.reading.bus_mv, 12'000);
}

TEST_P(EitherIna, ProbeSaysWhyItFailed) {
  model_.address = 0x45;
  EXPECT_EQ(board_.probe(), GW_SENSOR_NO_ANSWER);
  board_.ina.address = 0x45 << 1;
  EXPECT_EQ(board_.probe(), GW_SENSOR_BAD_CONFIG);
  board_.ina.address = 0x45;
  model_.read_only = true;
  EXPECT_EQ(board_.probe(), GW_SENSOR_CHIP_FAULT);
  board_.ina.max_current_ma = 32'000;
  EXPECT_EQ(board_.probe(), GW_SENSOR_BAD_CONFIG);
  board_.ina.max_current_ma = 0;
  board_.ina.chip = chip() == &gw_ina219 ? &gw_ina228 : &gw_ina219;
  EXPECT_EQ(board_.probe(), GW_SENSOR_WRONG_CHIP);
}

TEST_P(EitherIna, AnyShuntGivesTheRightCurrentOrAFailure) {
  Extremes random;
  int good = 0;
  for (int i = 0; i < 3000; ++i) {
    random.fill(board_.ina.shunt_uohm, board_.ina.max_current_ma);
    model_.shunt_v = random.any<int16_t>() * 1e-5;
    if (board_.probe() != GW_SENSOR_OK || board_.next() != GW_SENSOR_OK) continue;
    ++good;
    ASSERT_NEAR(board_.reading.current_ua, model_.shunt_v * 1e12 / board_.ina.shunt_uohm, 0.51);
  }
  EXPECT_GT(good, 100);
}

TEST(Ina, RelativesAreRefusedWithoutAWrite) {
  Board ina226(&gw_ina219);
  ina226.model->registers[0] = 0x4127;
  Board ina238(&gw_ina228);
  ina238.model->registers[0x3F] = 0x2381;
  for (Board* board : {&ina226, &ina238}) {
    EXPECT_EQ(board->probe(), GW_SENSOR_WRONG_CHIP);
    EXPECT_EQ(gw_ina_sleep(&board->ina), GW_SENSOR_WRONG_CHIP);
    EXPECT_EQ(board->model->writes, 0);
  }
}

TEST(Ina228, GivesItsTemperatureAndNoticesCorruption) {
  Board board(&gw_ina228);
  auto& model = static_cast<Ina228Model&>(*board.model);
  model.die_c = -12.5;
  board.probe();
  ASSERT_EQ(board.next(), GW_SENSOR_OK);
  EXPECT_TRUE(board.reading.has_temperature);
  EXPECT_EQ(board.reading.temperature_centi_c, -1250);
  model.registers[4] = 0xFFFFFF;
  EXPECT_EQ(board.read(), GW_SENSOR_BUS_ERROR);
  model.trim_good = false;
  EXPECT_EQ(board.probe(), GW_SENSOR_CHIP_FAULT);
}

}  // namespace
}  // namespace gaugeway::test
