#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "base/address.hpp"
#include "base/fields.hpp"
#include "base/log.hpp"
#include "base/record_json.hpp"
#include "base/table.hpp"
#include "base/text.hpp"

namespace gaugeway {
namespace {

using namespace std::chrono_literals;

Result<Record> through_the_wire(const protocol::Packet& packet, bool has_current_sensor = false) {
  uint8_t bytes[protocol::kMaxPacketSize];
  return decode_record({bytes, protocol::encode(packet, bytes, sizeof bytes)}, has_current_sensor);
}

std::string decimal(int64_t value, int decimals) {
  std::string out;
  append_decimal(out, value, decimals);
  return out;
}

TEST(Record, FlaggedAndMissingReadingsAreUnknown) {
  const auto flagged = through_the_wire({.version = 4, .status_flags = 0x7F});
  std::string json;
  append_json_members(json, *flagged);
  EXPECT_EQ(json,
            R"("voltage_v":null,"voltage_mv":null,"temperature_c":null,"soc_pct":null,)"
            R"("current_ma":null,"coulomb_mah":null,"soh_pct":null,"power_state":null,)"
            R"("status_flags":127,"cycle_count":0,"uptime_ms":null,"version":4,"extension":null)");
  EXPECT_EQ(through_the_wire({.version = 1})->sample.cycle_count, std::nullopt);
  EXPECT_EQ(through_the_wire({.version = 2}, true)->sample.current_centi_ma, std::nullopt);
}

TEST(Record, ZeroCurrentAndChargeAreUnknownUnlessTheDeviceHasASensor) {
  EXPECT_EQ(through_the_wire({.version = 3})->sample.current_centi_ma, std::nullopt);
  EXPECT_EQ(through_the_wire({.version = 3}, true)->sample.current_centi_ma, 0);
  EXPECT_EQ(through_the_wire({.version = 3, .charge_centi_mah = 1})->sample.current_centi_ma, 0);
}

TEST(Record, ALaterVersionKeepsItsExtraBytes) {
  std::vector<uint8_t> bytes(36, 0);
  bytes[0] = 9;
  bytes[35] = 0xAB;
  EXPECT_EQ(decode_record(bytes, false)->extension, (std::vector<uint8_t>{0, 0xAB}));
}

TEST(Fields, DecimalsAreExactAndAFloatAlwaysHasAPoint) {
  EXPECT_EQ(decimal(-5, 2), "-0.05");
  EXPECT_EQ(decimal(3000, 3), "3.0");
  EXPECT_EQ(decimal(3010, 3), "3.01");
  EXPECT_EQ(decimal(INT64_MIN, 0), "-9223372036854775808");
}

TEST(Text, WhatSteersATerminalBecomesAQuestionMark) {
  EXPECT_EQ(printable("a\x1b[2J\n\xC2\x9B\xE2\x80\xA8\xFF°"), "a?[2J????°");
  EXPECT_EQ(printable("°°", 3), "°");
  EXPECT_EQ(json_string("a\"\\\n"), R"("a\"\\?")");
}

TEST(Text, PrintableTextOfAnyBytesIsBoundedAndStaysAsItIs) {
  EXPECT_TRUE(rc::check([](const std::string& bytes) {
    const std::string once = printable(bytes, 20);
    RC_ASSERT(once.size() <= 20U);
    RC_ASSERT(once.find_first_of("\n\r\x1b") == std::string::npos);
    RC_ASSERT(printable(once) == once);
  }));
}

TEST(Text, HexTakesWholePairsOnly) {
  EXPECT_EQ(from_hex("0a FF:01"), (std::vector<uint8_t>{10, 255, 1}));
  for (const char* bad : {"0", "0 a", "-1", "+1", "0x"})
    EXPECT_EQ(from_hex(bad), std::nullopt) << bad;
}

TEST(Time, TimesAreReadWithAnyOffsetAndWrittenInUtc) {
  EXPECT_EQ(format_time(parse_time("2026-01-02T04:04:05.678+01:00").value()),
            "2026-01-02T03:04:05.678Z");
  EXPECT_EQ(parse_time("1970-01-02"), 86'400'000);
  EXPECT_EQ(parse_time("1970-01-01T00:00:00.5-01"), 3'600'500);
  EXPECT_EQ(parse_time("1970-01-01T00:00:00-00:30"), 1'800'000);
  for (const char* bad : {"2026-02-30", "2026-01-02T", "2026-01-02T03:0%4:05Z",
                          "2026-01-02T03:04:Z", "2026-01-02T03:04:05-x", "2026-01-02T03:04:05+01:",
                          "2026-01-02T03:04:05.Z", "2026-01-02T03:04:05.1", "2026-01-"}) {
    EXPECT_EQ(parse_time(bad), std::nullopt) << bad;
  }
  EXPECT_EQ(format_time(INT64_MAX), "9999-12-31T23:59:59.999Z");
}

TEST(Time, ADurationNeedsASensibleNumberAndAKnownUnit) {
  EXPECT_EQ(parse_duration("1.5", 1min), 90s);
  EXPECT_EQ(parse_duration("30d", 1min), 720h);
  for (const char* bad : {"", "-1", "nan", "inf", "1e30", "5y", "h"}) {
    EXPECT_EQ(parse_duration(bad, 1s), std::nullopt) << bad;
  }
}

TEST(Address, EitherCaseIsReadAndAnythingElseIsRefused) {
  EXPECT_EQ(Address::parse("c0:ba:00:0a:1b:2c").value().to_string(), "C0:BA:00:0A:1B:2C");
  EXPECT_EQ(Address::parse("C0:BA:00:0A:1B:2G"), std::nullopt);
  EXPECT_EQ(Address::parse("C0:BA:00:0A:1B"), std::nullopt);
}

TEST(Table, ColumnsAlignByCharacterAndColourIsOptional) {
  Table table({"NAME", ">T"});
  table.add({"a\nb", {"5 °C", Table::Tone::kBad}});
  EXPECT_EQ(table.render(false), "NAME     T\na?b   5 °C\n");
  EXPECT_EQ(table.render(true), "NAME     T\na?b   \x1b[31m5 °C\x1b[0m\n");
}

TEST(Log, AFloodOfOneMessageIsLimitedAndHidesNoOther) {
  std::vector<std::string> lines;
  log::redirect([&lines](log::Level, std::string_view text) { lines.emplace_back(text); });
  for (int i = 0; i < 1000; ++i) log::warning("flood {}", i);
  log::warning("other\n{}", 1);
  log::redirect({});
  EXPECT_EQ(lines.size(), log::RateLimit::kBurst + 1U);
  EXPECT_EQ(lines.back(), "other?1");
}

TEST(Log, AfterAMinuteOneMessageSaysHowManyWereLeftOut) {
  log::RateLimit limit;
  for (int i = 0; i < 100; ++i) limit.admit(Instant{});
  EXPECT_EQ(limit.admit(Instant{1min}), 70U);
  EXPECT_EQ(limit.admit(Instant{1min}), std::nullopt);
}

}  // namespace
}  // namespace gaugeway
