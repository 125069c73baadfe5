#include "device/device.hpp"

#include <gtest/gtest.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cstdio>

namespace gaugeway::sim {
namespace {

using protocol::Packet;

DeviceSpec spec_of(std::string_view text) {
  std::vector<DeviceSpec> specs;
  EXPECT_EQ(parse_devices(text, specs), std::nullopt);
  return specs.at(0);
}

/// One subscribed device.
struct Bench final : Link {
  explicit Bench(const std::string& text) {
    EXPECT_EQ(add_device(spec_of(text), fleet), std::nullopt);
    reconnect();
  }
  Device& device() { return fleet.at(0); }
  void reconnect() {
    device().connect(*this);
    device().subscribe(true);
  }
  void inject(std::string_view fault, std::string_view argument = "") {
    Injection injection;
    ASSERT_EQ(parse_fault(fault, argument, injection), std::nullopt);
    device().inject(injection);
  }
  /// The valid packets among up to `samples` more.
  std::vector<Packet> run(size_t samples) {
    sent.clear();
    for (; samples > 0 && device().next_sample_ms(); --samples) device().take_sample();
    std::vector<Packet> packets;
    for (const Bytes& bytes : sent) {
      Packet packet;
      if (decode(bytes.data(), bytes.size(), packet) == protocol::DecodeStatus::kOk) {
        packets.push_back(packet);
      }
    }
    return packets;
  }
  Packet next() { return run(1).at(0); }

  bool notify(Role, ByteView value) override {
    sent.emplace_back(value.begin(), value.end());
    return true;
  }
  size_t mtu() const override { return fleet.at(0).mtu(); }
  bool congested() const override { return full; }
  void drop() override { device().disconnect(); }
  void announce_moved_handles() override {}

  Fleet fleet;
  std::vector<Bytes> sent;
  bool full = false;
};

struct LogFile {
  /// Mode "wT" is plain and "w" gzipped.
  explicit LogFile(const std::string& text, const char* mode = "wT") {
    gzFile file = gzopen(path.c_str(), mode);
    gzputs(file, text.c_str());
    gzclose(file);
  }
  ~LogFile() { std::remove(path.c_str()); }

  std::string path = testing::TempDir() + "gaugeway-sim-" + std::to_string(getpid()) + ".csv";
};

TEST(Spec, WrongValueIsNamedInTheProblem) {
  for (const char* item :
       {"version=5", "interval=0", "interval=1.5", "speed=nan", "cell=coal", "colour=red",
        "address=C0:BA", "name=%zz", "name=%4", "faults=melt", "faults=drop:3", "faults=drop@x",
        "faults=raw:0", "faults=silent:0", "count=2001", "uptime=4294967296", "lossless=no"}) {
    std::vector<DeviceSpec> specs;
    EXPECT_TRUE(parse_devices(item, specs).value_or("").starts_with(escape(item))) << item;
    EXPECT_TRUE(specs.empty());
  }
}

TEST(Spec, CopiesTakeConsecutiveAddressesAndNoneIsUsedTwice) {
  std::vector<DeviceSpec> specs;
  ASSERT_EQ(parse_devices("count=256,name=a%2Cb", specs), std::nullopt);
  EXPECT_EQ(address_text(specs.back().address), "C0:BA:00:00:01:00");
  EXPECT_EQ(specs.back().name, "a,b");
  EXPECT_NE(parse_devices("address=c0:ba:00:00:00:07", specs), std::nullopt);
}

TEST(Cell, SameSeedGivesSameReadingsAndAnotherDoesNot) {
  EXPECT_EQ(Bench("seed=4").run(50), Bench("seed=4").run(50));
  EXPECT_NE(Bench("seed=4").run(50), Bench("seed=5").run(50));
}

TEST(Cell, EveryRechargeableCyclesAndItsGaugeFollowsTheFade) {
  for (const std::string cell : {"lipo", "nmc", "lfp"}) {
    Bench bench("version=4,interval=20000,fade=1,cell=" + cell);
    const auto packets = bench.run(12'000);
    const auto tenth = std::find_if(packets.begin(), packets.end(),
                                    [](const Packet& packet) { return packet.cycle_count == 10; });
    ASSERT_NE(tenth, packets.end()) << cell;
    EXPECT_NEAR(tenth->soh_centi_pct, 9000, 150) << cell;
    EXPECT_EQ(tenth->soc_centi_pct, 10'000) << cell;
    const Chemistry& chemistry = *bench.device().spec().chemistry;
    for (const Packet& packet : packets) {
      ASSERT_GT(packet.voltage_mv, chemistry.empty_v * 1000 - 100) << cell;
      ASSERT_LT(packet.voltage_mv, chemistry.full_v * 1000 + 50) << cell;
    }
  }
}

TEST(Cell, CoinCellLastsItsRatingAndStaysFlat) {
  const auto packets = Bench("cell=cr2032,load=1,interval=3600000").run(300);
  EXPECT_NEAR(packets[109].soc_centi_pct, 5000, 100);
  EXPECT_EQ(packets.back().power_state, protocol::PowerState::kCritical);
  EXPECT_NEAR(packets.back().voltage_mv, 2000, 10);
  EXPECT_EQ(packets.back().cycle_count, 0U);
}

TEST(Cell, HeavierLoadSagsAndWarmsMore) {
  const Packet light = Bench("load=200,interval=600000").next();
  const Packet heavy = Bench("load=4000,interval=600000").next();
  EXPECT_LT(heavy.voltage_mv, light.voltage_mv - 200);
  EXPECT_GT(heavy.temperature_centi_c, light.temperature_centi_c + 1000);
}

TEST(Device, EachVersionHasItsSize) {
  for (uint8_t version = 1; version <= 4; ++version) {
    Bench bench("version=" + std::to_string(version));
    EXPECT_EQ(bench.next().version, version);
    EXPECT_EQ(bench.sent[0].size(), protocol::packet_size(version));
  }
}

TEST(Device, UptimeWrapsAndRestartsAtReboot) {
  Bench bench("uptime=4294964296,faults=reboot@3");
  bench.run(3);
  EXPECT_FALSE(bench.device().connected());
  bench.reconnect();
  EXPECT_EQ(bench.device().read(), Bytes(20, 0));
  bench.run(1);
  EXPECT_EQ(bench.device().uptimes_ms(), (std::deque<uint32_t>{4294966296, 1000, 3000, 2000}));
}

TEST(Device, FailedReadingsAreZeroAndFlaggedForTheirCountOfSamples) {
  Bench bench("faults=failed-voltage:2@1+failed-charge@2");
  const auto packets = bench.run(4);
  EXPECT_EQ(packets[0].status_flags, 0U);
  EXPECT_EQ(packets[1].status_flags, protocol::kVoltageFailed);
  EXPECT_EQ(packets[2].status_flags, protocol::kVoltageFailed | protocol::kChargeFailed);
  EXPECT_EQ(packets[2].voltage_mv, 0);
  EXPECT_EQ(packets[2].charge_centi_mah, 0);
  EXPECT_EQ(packets[3].status_flags, protocol::kChargeFailed);
  EXPECT_GT(packets[3].voltage_mv, 4000);
}

TEST(Device, SensorFaultsWithoutFlagsShowInTheValues) {
  const Packet blind = Bench("faults=no-current-sensor").next();
  EXPECT_EQ(blind.current_centi_ma | blind.charge_centi_mah | blind.status_flags, 0U);
  EXPECT_GT(blind.soc_centi_pct, 9000);
  const Packet zero = Bench("faults=zero-readings").next();
  EXPECT_EQ(zero.voltage_mv | zero.current_centi_ma | zero.charge_centi_mah | zero.status_flags,
            0U);
  EXPECT_EQ(Bench("faults=absurd-cycles").next().cycle_count, 65'513U);
  const auto jump = Bench("soc=40,faults=charge-jump@1").run(2);
  EXPECT_NEAR(jump[1].soc_centi_pct - jump[0].soc_centi_pct, -1500, 5);
}

TEST(Device, MalformedPacketsDoNotDecodeAndCostNoSample) {
  Bench bench("faults=malformed@1+malformed:short@1+malformed:long@1+malformed:empty@1+raw:ff@1");
  EXPECT_EQ(bench.run(2).size(), 2U);
  ASSERT_EQ(bench.sent.size(), 7U);
  EXPECT_EQ(bench.sent[5], Bytes{0xff});
}

TEST(Device, StallEndsWithTheLinkButSilenceDoesNot) {
  for (const std::string fault : {"stall", "silent"}) {
    Bench bench("");
    bench.run(1);
    const Bytes last = bench.sent.at(0);
    bench.inject(fault);
    EXPECT_TRUE(bench.run(2).empty());
    EXPECT_EQ(bench.device().read(), last);
    bench.inject("drop");
    bench.reconnect();
    EXPECT_EQ(bench.run(1).empty(), fault == "silent");
  }
}

TEST(Device, AtSmallMtuALosslessSampleWaitsToBeRead) {
  for (const std::string fault : {"mtu23-cut", "mtu23-none"}) {
    Bench bench("lossless,faults=" + fault);
    bench.run(1);
    EXPECT_EQ(bench.sent.empty() ? 0 : bench.sent[0].size(), fault == "mtu23-cut" ? 20U : 0U);
    EXPECT_TRUE(bench.device().held());
    EXPECT_EQ(bench.device().read().size(), 32U);
    bench.device().read();
    EXPECT_FALSE(bench.device().held());
    EXPECT_EQ(bench.device().counts().delivered, 1U);
  }
}

TEST(Device, OnlyALosslessOneWaitsForItsSubscriber) {
  for (const bool lossless : {false, true}) {
    Bench bench(lossless ? "speed=max" : "");
    EXPECT_FALSE(bench.device().held());
    bench.full = true;
    EXPECT_EQ(bench.device().held(), lossless);
    bench.full = false;
    bench.device().subscribe(false);
    EXPECT_EQ(bench.device().held(), lossless);
  }
}

TEST(Log, RowsBecomePacketsWithDistinctUptimesAndFlaggedGaps) {
  for (const char* mode : {"wT", "w"}) {
    const LogFile log(
        "current_a,time_s,voltage_v,temperature_c\r\n1.5,2,3.7,20.5\r\n\r\n-0.25,2.0001,,21\r\n"
        ",1,3.9,\r\n1e300,7.25,-1e300,22",
        mode);
    Bench bench("log=" + log.path);
    const auto packets = bench.run(9);
    EXPECT_EQ(bench.device().uptimes_ms(), (std::deque<uint32_t>{2000, 2001, 2002, 7250}));
    EXPECT_EQ(packets.at(0).voltage_mv, 3700);
    EXPECT_EQ(packets.at(0).temperature_centi_c, 2050);
    EXPECT_EQ(packets.at(1).current_centi_ma, -25'000);
    EXPECT_EQ(packets.at(1).status_flags, protocol::kVoltageFailed);
    EXPECT_EQ(packets.at(2).status_flags,
              protocol::kCurrentFailed | protocol::kChargeFailed | protocol::kTemperatureFailed);
    EXPECT_EQ(packets.at(3).status_flags & protocol::kVoltageFailed, protocol::kVoltageFailed);
    EXPECT_EQ(bench.device().problem(), std::nullopt);
  }
}

TEST(Log, BadRowEndsPlaybackAndIsNamedByLine) {
  for (const std::string& row : {std::string("2,volts"), std::string(",3"), std::string("2"),
                                 std::string("1e99,3"), "2," + std::string(5000, '1')}) {
    const LogFile log("time_s,voltage_v\n1,3\n" + row + "\n4,3\n");
    Bench bench("log=" + log.path);
    EXPECT_EQ(bench.run(9).size(), 1U);
    EXPECT_TRUE(bench.device().problem().value_or("").starts_with(log.path + ":3: "));
  }
}

TEST(Log, FileCutShortIsAProblemAndNotAnEnd) {
  std::string text = "time_s\n";
  for (int i = 0; i < 50'000; ++i) text += std::to_string(i) + "\n";
  const LogFile log(text, "w");
  ASSERT_EQ(truncate(log.path.c_str(), 50'000), 0);
  Bench bench("log=" + log.path);
  bench.run(50'000);
  EXPECT_NE(bench.device().problem().value_or("").find("cut short"), std::string::npos);
}

TEST(Log, FileWithoutHeaderOrRowsIsRefused) {
  for (const char* text : {"", "1,2,3\n", "time_s\n"}) {
    const LogFile log(text);
    Fleet fleet;
    EXPECT_NE(add_device(spec_of("log=" + log.path), fleet), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace gaugeway::sim
