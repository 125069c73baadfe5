#include <gtest/gtest.h>

#include "device/device.hpp"
#include "gaugeway/protocol/device.hpp"

namespace gaugeway::sim {
namespace {

using namespace protocol;

struct Reply {
  bool whole = false;  ///< Every frame came, and all of it decodes.
  HistoryHead head;
  std::vector<HistorySample> samples;
};

/// One device, and a gateway that asks for its history.
struct Visitor final : Link {
  explicit Visitor(const std::string& keys, int samples = 100) {
    std::vector<DeviceSpec> specs;
    EXPECT_EQ(parse_devices(keys, specs), std::nullopt);
    EXPECT_EQ(add_device(specs.at(0), fleet), std::nullopt);
    sample(samples);
  }
  Device& device() { return fleet.at(0); }
  void sample(int count) {
    for (; count > 0; --count) device().take_sample();
  }

  Reply ask(const HistoryRequest& request = {}) {
    if (!device().connected()) device().connect(*this);
    device().subscribe(true, Role::kHistory);
    uint8_t bytes[kRequestSize];
    encode(request, bytes);
    frames.clear();
    EXPECT_EQ(device().write(bytes), kAttOk);
    for (int turn = 0; turn < 50; ++turn) device().work();
    return parse();
  }

  Reply parse() const {
    Reply reply;
    Bytes payload;
    for (size_t i = 0; i < frames.size(); ++i) {
      const size_t index = i + (i + 1 == frames.size() ? kLastFrame : 0);
      if (frames[i].size() < kFrameHeaderSize || frames[i][1] != index) return reply;
      payload.insert(payload.end(), frames[i].begin() + kFrameHeaderSize, frames[i].end());
    }
    if (!decode(payload.data(), payload.size(), reply.head)) return reply;
    EntryCoder coder;
    for (ByteView rest = ByteView(payload).subspan(kHeadSize); !rest.empty();) {
      const size_t size = coder.decode(rest.data(), rest.size());
      if (size == 0) return reply;
      reply.samples.push_back(coder.last());
      rest = rest.subspan(size);
    }
    reply.whole = true;
    return reply;
  }

  void expect_truth(const Reply& reply, size_t count) {
    EXPECT_TRUE(reply.whole);
    ASSERT_EQ(reply.samples.size(), count);
    auto truth = device().taken().end() - static_cast<ptrdiff_t>(count);
    for (const HistorySample& each : reply.samples) {
      ASSERT_EQ(std::tie(each.number, each.boot_id, each.uptime_ms, each.packet.voltage_mv),
                std::tie(truth->number, truth->boot_id, truth->uptime_ms, truth->voltage_mv));
      ++truth;
    }
  }

  bool notify(Role, ByteView value) override {
    EXPECT_LE(value.size() + 3, mtu());
    frames.emplace_back(value.begin(), value.end());
    return true;
  }
  size_t mtu() const override { return fleet.at(0).mtu(); }
  bool congested() const override { return false; }
  void drop() override { device().disconnect(); }
  void announce_moved_handles() override {}

  Fleet fleet;
  std::vector<Bytes> frames;
};

TEST(History, FlashOutlivesARebootAndRamDoesNot) {
  for (const bool flash : {false, true}) {
    Visitor visitor(std::string("history=8192,uptime=4294900000,faults=mtu23-cut+reboot@60") +
                    (flash ? ",storage=flash" : ""));
    visitor.expect_truth(visitor.ask(), flash ? 100 : 40);
    EXPECT_NE(visitor.device().taken().front().boot_id, visitor.device().taken().back().boot_id);
  }
}

TEST(History, AFullRingKeepsTheNewestAndNeverWaitsForAListener) {
  Visitor visitor("history=1024,speed=max,samples=1000", 1000);
  EXPECT_FALSE(visitor.device().held());
  const Reply reply = visitor.ask();
  EXPECT_GT(reply.head.oldest, 500U);
  visitor.expect_truth(reply, 1000 - reply.head.oldest);
}

TEST(History, ABankDescribesItselfAndCountsItsEngine) {
  Visitor visitor("bank,visit=600,interval=60000", 1500);
  DeviceInfo info;
  const Bytes info_bytes = visitor.device().read(Role::kInfo);
  ASSERT_TRUE(decode(info_bytes.data(), info_bytes.size(), info));
  EXPECT_EQ(std::tuple(info.series_cells, info.rated_mah, info.visit_every_s, info.flags),
            std::tuple(4, 300'000U, 600U, DeviceInfo::kHasTotals | DeviceInfo::kHasCurrentSensor));
  Totals totals;
  const Bytes bytes = visitor.device().read(Role::kTotals);
  ASSERT_TRUE(decode(bytes.data(), bytes.size(), totals));
  // One cycle of 300 Ah at about 13 V.
  EXPECT_NEAR(static_cast<double>(totals.charged_uwh), 4e9, 0.3e9);
  EXPECT_NEAR(static_cast<double>(totals.engine_ms), 2 * 3.6e6, 0.5 * 3.6e6);
}

TEST(History, EachFaultBreaksTheReplyInItsOwnWay) {
  Visitor mute("history=4096,faults=history-mute");
  mute.ask();
  EXPECT_TRUE(mute.frames.empty());

  Visitor malformed("history=4096,faults=history-malformed");
  for (int turn = 0; turn < 4; ++turn) {
    const Reply reply = malformed.ask();
    EXPECT_TRUE(!malformed.frames.empty() && !reply.whole && reply.samples.empty()) << turn;
  }

  Visitor lossy("history=4096,faults=history-lossy");
  EXPECT_FALSE(lossy.ask().whole);
  const size_t arrived = lossy.frames.size();
  lossy.expect_truth(lossy.ask(), 100);
  EXPECT_EQ(lossy.frames.size(), arrived + 1);

  Visitor endless("history=4096,faults=history-endless");
  endless.ask();
  EXPECT_TRUE(endless.frames.size() > kMostFrames && endless.device().busy());
  endless.device().clear(Fault::kHistoryEndless);
  endless.expect_truth(endless.ask(), 100);

  Visitor claims("history=4096,faults=history-claims-more");
  const Reply claim = claims.ask();
  claims.expect_truth(claim, 100);
  EXPECT_GT(claim.head.next, 100U);

  Visitor invents("history=4096,faults=history-invents");
  const Reply more = invents.ask({.log_id = invents.ask().head.log_id, .from = 5'000'000});
  ASSERT_TRUE(more.whole && more.samples.size() > 1000);
  EXPECT_EQ(more.samples.front().number, 5'000'000U);
  EXPECT_GT(more.head.next, more.samples.back().number + 1);
}

TEST(History, RandomDropsCutRepliesAndFollowTheSeed) {
  const auto lengths = [](const std::string& seed) {
    Visitor visitor("history=4096,drops=5,faults=mtu23-cut,seed=" + seed);
    std::vector<size_t> sizes;
    uint64_t cut_short = 0;
    for (int visit = 0; visit < 20; ++visit) {
      cut_short += visitor.ask().whole ? 0 : 1;
      sizes.push_back(visitor.frames.size());
    }
    EXPECT_GT(cut_short, 5U);
    EXPECT_EQ(visitor.device().counts().drops, cut_short);
    return sizes;
  };
  EXPECT_EQ(lengths("1"), lengths("1"));
  EXPECT_NE(lengths("1"), lengths("2"));
}

TEST(History, KeysThatContradictEachOtherAreRefused) {
  for (const char* keys : {"history=10", "storage=flash", "history=1024,lossless", "adapters=8",
                           "history=1024,speed=max", "service=level,info", "bank,capacity=100"}) {
    std::vector<DeviceSpec> specs;
    EXPECT_TRUE(parse_devices(keys, specs)) << keys;
  }
}

}  // namespace
}  // namespace gaugeway::sim
