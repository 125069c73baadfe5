// The expected bytes are written out from the Core Specification, not built by the code under test.

#include "vhci/controller.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

namespace gaugeway::sim {
namespace {

constexpr char kPeer[] = "01 01000000bac0";
constexpr char kService[] = "bc9a785634 12f0debc9a7856 01003412";
constexpr char kTelemetry[] = "bc9a785634 12f0debc9a7856 02003412";

Bytes bytes_of(std::string_view text) {
  return parse_hex(text).value_or(Bytes{});
}

std::string tidy(std::string_view text) {
  return hex(bytes_of(text));
}

class Hci : public testing::Test {
 protected:
  Hci() {
    std::vector<DeviceSpec> specs;
    EXPECT_FALSE(parse_devices("", specs));
    EXPECT_FALSE(parse_devices("speed=max", specs));
    for (const DeviceSpec& spec : specs) EXPECT_FALSE(add_device(spec, fleet));
  }

  /// All that the controller has sent since the last call, in hex.
  std::string output() { return std::exchange(sent, {}); }
  std::string command(unsigned opcode, const std::string& parameters = "") {
    controller.receive(bytes_of(fmt::format("01{:02x}{:02x}{:02x}{}", opcode & 255U, opcode >> 8U,
                                            bytes_of(parameters).size(), parameters)));
    return output();
  }
  std::string tick() {
    controller.tick();
    return output();
  }
  std::string connect(const std::string& peer = kPeer, const char* policy = "00") {
    return command(0x200d,
                   fmt::format("6000 6000 {} {} 00 1800 2800 0000 2a00 0000 0000", policy, peer));
  }
  /// Sends a PDU on link 1, checks the framing of the answer, and returns the answer's PDU.
  std::string att(const std::string& pdu) {
    const size_t size = bytes_of(pdu).size();
    controller.receive(
        bytes_of(fmt::format("02 0100 {:02x}00 {:02x}00 0400 {}", size + 4, size, pdu)));
    const std::string answer = output();
    EXPECT_EQ(answer.substr(0, 16), tidy("04 13 05 01 0100 0100"));
    return unframe(answer.substr(16));
  }
  static std::string unframe(const std::string& packet) {
    if (packet.empty()) return "";
    const size_t size = packet.size() / 2 - 9;
    EXPECT_EQ(packet.substr(0, 18), fmt::format("020120{:02x}00{:02x}000400", size + 4, size));
    return packet.substr(18);
  }
  std::string sample() {
    fleet[0].take_sample();
    return unframe(output());
  }
  void inject(Fault fault, size_t device = 0) { fleet[device].inject({.fault = fault}); }

  Fleet fleet;
  ControllerFaults faults;
  std::string sent;
  Controller controller{fleet, faults, [this](ByteView packet) { sent += hex(packet); }};
};

std::string connected() {
  return tidy(fmt::format("04 3e 13 01 00 0100 00 {} 2800 0000 2a00 00", kPeer));
}

TEST_F(Hci, IdentifiesAsAnLeOnlyController) {
  EXPECT_EQ(command(0x0c03), tidy("04 0e 04 01 030c 00"));
  EXPECT_EQ(command(0x1001), tidy("04 0e 0c 01 0110 00 09 0000 09 ffff 0000"));
  EXPECT_EQ(command(0x1003), tidy("04 0e 0c 01 0310 00 00000000 60 000000"));
  EXPECT_EQ(command(0x1009), tidy("04 0e 0a 01 0910 00 01000001aa00"));
  EXPECT_EQ(command(0x2002), tidy("04 0e 07 01 0220 00 fb00 10"));
  EXPECT_EQ(command(0x1002).size() / 2, 7U + 64U);
}

TEST_F(Hci, ActiveScanReportsServiceAndNameOncePerFilterPeriod) {
  inject(Fault::kVanish, 1);
  EXPECT_EQ(tick(), "");
  command(0x200b, "01 1000 1000 00 00");
  command(0x200c, "01 01");
  EXPECT_EQ(tick(), tidy(fmt::format("04 3e 21 02 01 00 {0} 15 020106 1107{1} c4"
                                     "04 3e 16 02 01 04 {0} 0a 0909 6942617474657279 c4",
                                     kPeer, kService)));
  EXPECT_EQ(tick(), "");
  EXPECT_EQ(command(0x200b, "00 1000 1000 00 00"), tidy("04 0e 04 01 0b20 0c"));
}

TEST_F(Hci, PassiveScanOfTheAcceptListReportsOnlyItsMembers) {
  inject(Fault::kNoUuid);
  command(0x200b, "00 1000 1000 00 01");
  command(0x200c, "01 00");
  EXPECT_EQ(tick(), "");
  command(0x2011, kPeer);
  EXPECT_EQ(tick(), tidy(fmt::format("04 3e 0f 02 01 00 {} 03 020106 c4", kPeer)));
  command(0x2012, kPeer);
  EXPECT_EQ(tick(), "");
}

TEST_F(Hci, LinkIsMadeQueriedUpdatedAndEnded) {
  EXPECT_EQ(connect(), tidy("04 0f 04 00 01 0d20") + connected());
  EXPECT_FALSE(fleet[0].advertising());
  EXPECT_EQ(command(0x2016, "0100"),
            tidy("04 0f 04 00 01 1620  04 3e 0c 04 00 0100 0000000000000000"));
  EXPECT_EQ(command(0x041d, "0100"), tidy("04 0f 04 00 01 1d04  04 0c 08 00 0100 09 ffff 0000"));
  EXPECT_EQ(command(0x2013, "0100 0600 0c00 0100 c800 0000 0000"),
            tidy("04 0f 04 00 01 1320  04 3e 0a 03 00 0100 0c00 0100 c800"));
  EXPECT_EQ(command(0x0406, "0100 13"), tidy("04 0f 04 00 01 0604  04 05 04 00 0100 16"));
  EXPECT_TRUE(fleet[0].advertising());
  EXPECT_EQ(command(0x0406, "0100 13"), tidy("04 0f 04 02 01 0604"));
}

TEST_F(Hci, ConnectionByAcceptListWaitsForAMember) {
  connect("00 000000000000", "01");
  EXPECT_EQ(tick(), "");
  command(0x2011, kPeer);
  EXPECT_EQ(tick(), connected());
}

TEST_F(Hci, IgnoredConnectionStaysPendingUntilCancelled) {
  inject(Fault::kIgnore);
  EXPECT_EQ(connect(), tidy("04 0f 04 00 01 0d20"));
  EXPECT_EQ(tick(), "");
  EXPECT_EQ(connect(), tidy("04 0f 04 0c 01 0d20"));
  EXPECT_TRUE(command(0x200e).starts_with(tidy("04 0e 04 01 0e20 00  04 3e 13 01 02")));
  EXPECT_EQ(command(0x200e), tidy("04 0e 04 01 0e20 0c"));
}

TEST_F(Hci, AbortedConnectionIsNeverEstablishedAndTheNextIs) {
  faults.connects_to_abort = 1;
  connect();
  EXPECT_EQ(tick(), tidy("04 05 04 00 0100 3e"));
  EXPECT_EQ(fleet[0].counts().connections, 0U);
  connect();
  EXPECT_TRUE(fleet[0].connected());
}

TEST_F(Hci, FullControllerRefusesUntilALinkDrops) {
  faults.links[0].limit = 1;
  connect();
  EXPECT_EQ(connect("01 02000000bac0"), tidy("04 0f 04 09 01 0d20"));
  inject(Fault::kDrop);
  EXPECT_EQ(output(), tidy("04 05 04 00 0100 08"));
  connect("01 02000000bac0");
  EXPECT_TRUE(fleet[1].connected());
  command(0x0c03);
  EXPECT_FALSE(fleet[1].connected());
}

TEST_F(Hci, DiscoveryFindsServicesCharacteristicsAndDescriptors) {
  connect();
  EXPECT_EQ(att("10 0100 ffff 0028"), tidy("11 06 0100 0300 0018 0400 0700 0118"));
  EXPECT_EQ(att("10 0800 ffff 0028"), tidy(fmt::format("11 14 1000 1300 {}", kService)));
  EXPECT_EQ(att("10 1400 ffff 0028"), tidy("01 10 1400 0a"));
  EXPECT_EQ(att(fmt::format("06 0100 ffff 0028 {}", kService)), tidy("07 1000 1300"));
  EXPECT_EQ(att("08 0100 ffff 0328"), tidy("09 07 0200 02 0300 002a 0500 20 0600 052a"));
  EXPECT_EQ(att("08 0600 ffff fb349b5f8000008000100000 0328 0000"),
            tidy(fmt::format("09 15 1100 12 1200 {}", kTelemetry)));
  EXPECT_EQ(att("04 1200 1300"), tidy(fmt::format("05 02 1200 {}", kTelemetry)));
  EXPECT_EQ(att("04 1300 1300"), tidy("05 01 1300 0229"));
  EXPECT_EQ(att("0a 0300"), tidy("0b 6942617474657279"));
}

TEST_F(Hci, BadRequestsGetTheirErrorsAndCommandsNoAnswer) {
  connect();
  EXPECT_EQ(att("0a 9900"), tidy("01 0a 9900 01"));
  EXPECT_EQ(att("0a 0600"), tidy("01 0a 0600 02"));
  EXPECT_EQ(att("12 1200 00"), tidy("01 12 1200 03"));
  EXPECT_EQ(att("0a 03"), tidy("01 0a 0000 04"));
  EXPECT_EQ(att("16 0300 0000"), tidy("01 16 0000 06"));
  EXPECT_EQ(att("0c 0300 0900"), tidy("01 0c 0300 07"));
  EXPECT_EQ(att("12 1300 01"), tidy("01 12 1300 0d"));
  EXPECT_EQ(att("10 0100 ffff 0328"), tidy("01 10 0100 10"));
  EXPECT_EQ(att("52 9900 00"), "");
}

TEST_F(Hci, NotificationsAreWholeOnlyAfterTheMtuExchange) {
  connect();
  EXPECT_EQ(sample(), "");
  EXPECT_EQ(att("12 1300 0100"), "13");
  EXPECT_EQ(sample().size() / 2, 3U + 20U);
  EXPECT_EQ(fleet[0].counts().delivered, 0U);
  EXPECT_EQ(att("02 0502"), tidy("03 f700"));
  const std::string notification = sample();
  EXPECT_EQ(notification, "1b1200" + hex(fleet[0].read()));
  att("12 1300 0000");
  EXPECT_EQ(sample(), "");
}

TEST_F(Hci, LongReadAtSmallMtuIsOfOneSample) {
  inject(Fault::kMtu23Cut);
  connect();
  EXPECT_EQ(att("02 0502"), tidy("03 1700"));
  sample();
  const std::string whole = hex(fleet[0].read());
  EXPECT_EQ(att("0a 1200"), "0b" + whole.substr(0, 44));
  sample();
  EXPECT_EQ(att("0c 1200 1600"), "0d" + whole.substr(44));
}

TEST_F(Hci, MovedHandlesAreIndicatedOneAtATime) {
  connect();
  att("12 0700 0200");
  att("12 1300 0100");
  inject(Fault::kMoveHandles);
  EXPECT_EQ(unframe(output()), tidy("1d 0600 0800 ffff"));
  EXPECT_EQ(sample(), "");
  inject(Fault::kMoveHandles);
  EXPECT_EQ(output(), "");
  EXPECT_EQ(att("1e"), tidy("1d 0600 0800 ffff"));
  EXPECT_EQ(att("1e"), "");
  EXPECT_EQ(att("10 0800 ffff 0028"), tidy(fmt::format("11 14 3000 3300 {}", kService)));
}

TEST_F(Hci, LosslessDeviceWaitsForAnAnswerAfterABurst) {
  connect("01 02000000bac0");
  att("02 0502");
  att("12 1300 0100");
  for (int i = 0; i < 1000 && !fleet[1].held(); ++i) fleet[1].take_sample();
  EXPECT_EQ(fleet[1].counts().delivered, 32U);
  EXPECT_TRUE(output().ends_with(tidy("0400 0a 0100")));
  att("0b 0018");
  EXPECT_FALSE(fleet[1].held());
}

TEST_F(Hci, FragmentedRequestIsReassembled) {
  connect();
  controller.receive(bytes_of("02 0100 0300 0300 04"));
  output();
  controller.receive(bytes_of("02 0110 0400 00 0a 0100"));
  EXPECT_TRUE(output().ends_with(tidy("0400 0b 0018")));
}

TEST_F(Hci, RandomPdusNeverGetAnAnswerBeyondTheMtu) {
  fleet[0].rename(std::string(248, 'n'));
  inject(Fault::kMtu23Cut);
  connect();
  std::mt19937 random(1);
  for (int i = 0; i < 5000; ++i) {
    Bytes pdu(1 + random() % 8);
    for (size_t at = 0; at < pdu.size(); ++at) {
      pdu[at] = static_cast<uint8_t>(at > 0 && at % 2 == 0 ? 0 : random() % 0x20);
    }
    ASSERT_LE(att(hex(pdu)).size() / 2, 23U) << hex(pdu);
  }
}

}  // namespace
}  // namespace gaugeway::sim
