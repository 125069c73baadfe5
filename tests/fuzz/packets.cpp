// What a device sends outside its history.

#include <algorithm>
#include <set>

#include "analysis/device_analysis.hpp"
#include "analysis/findings.hpp"
#include "base/manual_scheduler.hpp"
#include "base/record_json.hpp"
#include "base/text.hpp"
#include "fuzz/checks.hpp"
#include "radio/reader.hpp"
#include "sinks/line_protocol.hpp"
#include "store/sample_codec.hpp"

namespace gaugeway::fuzz {
namespace {

template <typename T>
Bytes encoded(const T& value) {
  Bytes bytes(protocol::kTotalsSize);
  bytes.resize(protocol::encode(value, bytes.data(), bytes.size()));
  return bytes;
}

bool take_packet(const Bytes& bytes) {
  const auto record = decode_record(bytes, false);
  if (!record) return check_refusal(record.error().message);
  protocol::Packet packet;
  REQUIRE(protocol::decode(bytes.data(), bytes.size(), packet) == protocol::DecodeStatus::kOk);
  packet.version = std::min(packet.version, protocol::kLatestVersion);
  Bytes again = encoded(packet);
  again.at(0) = record->packet_version.value();
  again.insert(again.end(), record->extension.begin(), record->extension.end());
  REQUIRE(again == bytes);

  Bytes run;
  store::encode_samples({&*record, 1}, 0, run);
  REQUIRE(store::decode_samples(run, 0) == std::vector{*record});
  std::string text;
  append_json_members(text, *record);
  sinks::append_line(text, "cell", *record);
  REQUIRE(text.find('\n') == text.size() - 1);
  return true;
}

bool packet(Input& input) {
  return take_packet(input.rest());
}

Seeds packet_seeds() {
  Seeds seeds;
  protocol::Packet packet = to_packet(cycling(1).at(5));
  for (packet.version = 1; packet.version <= protocol::kLatestVersion; ++packet.version) {
    seeds.emplace_back(encoded(packet));
  }
  seeds.emplace_back('\5' + seeds.back().content.substr(1) + "more");
  return seeds;
}

bool hex(Input& input) {
  const std::string_view text = input.text();
  const auto bytes = from_hex(text);
  if (!bytes) return false;
  std::string digits = lower_case(text);
  std::erase_if(digits, [](char c) { return c == ' ' || c == '\t' || c == ':'; });
  REQUIRE(to_hex(*bytes) == digits);
  return take_packet(*bytes);
}

Seeds hex_seeds() {
  return {to_hex(as_bytes(packet_seeds().back().content)),
          "01:EF:07:00:00 F30C0000\tFA090000 1027 01 00000000"};
}

bool information(Input& input) {
  const Bytes bytes = input.rest();
  protocol::DeviceInfo info;
  if (!protocol::decode(bytes.data(), bytes.size(), info)) {
    REQUIRE(info == protocol::DeviceInfo{});
    return false;
  }
  REQUIRE(std::ranges::equal(encoded(info), ByteView(bytes).first(protocol::kInfoSize)));
  return true;
}

Seeds information_seeds() {
  return {{encoded(protocol::DeviceInfo{.flags = 7, .chemistry = 1, .rated_mah = 2000})}};
}

bool totals(Input& input) {
  const auto bit = input.take<uint16_t>();
  Bytes bytes = sealed(input.rest());
  protocol::Totals read;
  if (!protocol::decode(bytes.data(), bytes.size(), read)) return false;
  REQUIRE(encoded(read) == sealed({bytes.begin(), bytes.begin() + protocol::kTotalsSize - 4}));
  check_finding({.kind = "totals", .fields = analysis::known(analysis::entries(read))});
  bytes[bit / 8 % bytes.size()] ^= static_cast<uint8_t>(1U << bit % 8);
  REQUIRE(!protocol::decode(bytes.data(), bytes.size(), read));
  return true;
}

Seeds totals_seeds() {
  const Bytes bytes = encoded(protocol::Totals{.flags = 7, .to_empty_s = 60, .charged_uwh = 5000});
  return {Seed().put<uint16_t>(9).add(ByteView(bytes).first(bytes.size() - 4))};
}

/// Leaves each call for the input to answer.
struct OpenCalls final : radio::Bluez {
  using Bluez::Bluez;
  void listen(Listener& /*listener*/) override {}
  void send(radio::Method /*method*/, const std::string& /*path*/, const Bytes& /*value*/,
            Done done) override {
    latest = std::move(done);
  }

  Done latest;
};

enum LinkEvent : uint8_t { kSignal, kRead, kFailedRead, kWait, kReconnect, kLinkEvents };

/// Notifications that are cut short and the reads that complete them, in any order.
bool link(Input& input) {
  ManualScheduler clock;
  OpenCalls bluez(clock);
  radio::Device device{.address = Address::parse("C0:BA:00:00:00:01").value(),
                       .paths = {.telemetry = "/telemetry"}};
  if (const auto mtu = input.take<uint8_t>(); mtu >= 23) device.mtu = mtu;
  std::set<Bytes> sent;
  bool delivered = false;
  radio::Reader reader(bluez, Millis{15'000}, [&](ByteView bytes, bool valid) {
    REQUIRE(sent.contains({bytes.begin(), bytes.end()}));
    REQUIRE(valid == static_cast<bool>(decode_record(bytes, false)));
    delivered = delivered || valid;
  });
  reader.begin(device);
  while (!input.done()) {
    const int event = input.take<uint8_t>() % kLinkEvents;
    const Bytes& value = *sent.insert(event <= kRead ? input.piece() : Bytes()).first;
    if (event == kSignal) {
      reader.signalled(device, value);
    } else if (event == kWait) {
      clock.advance(Millis{input.take<uint8_t>() * 50});
    } else if (event == kReconnect) {
      reader.end();
      reader.begin(device);
    } else if (const auto done = std::exchange(bluez.latest, nullptr)) {
      done({.error = event == kRead ? "" : "org.bluez.Error.Failed", .value = value});
    }
  }
  reader.end();
  return delivered;
}

Seeds link_seeds() {
  Seed cut = Seed().put<uint8_t>(23);
  Seed polled = Seed().put<uint8_t>(0);
  Seed whole = Seed().put<uint8_t>(247);
  for (uint32_t i = 0; i < 3; ++i) {
    const Bytes bytes =
        encoded(protocol::Packet{.version = 4, .uptime_ms = 2000 * i, .cycle_count = i});
    cut.put(kSignal)
        .piece(ByteView(bytes).first(20))
        .put(kSignal)
        .piece(bytes)
        .put(kRead)
        .piece(bytes);
    polled.put(kWait).put<uint8_t>(40).put(kRead).piece(bytes);
    whole.put(kSignal).piece(bytes).put(kReconnect);
  }
  return {cut, polled, whole};
}

/// Whatever decodes goes on to the analytics.
bool stream(Input& input) {
  const analytics::Battery batteries[] = {{},
                                          {.rated_mah = 1000},
                                          {analytics::Chemistry::kLeadAcid, 6},
                                          {analytics::Chemistry::kCr2032}};
  analysis::DeviceAnalysis analysis(input.pick(batteries), 80);
  std::vector<Finding> findings;
  for (int64_t ms = 0; !input.done();) {
    ms += input.take<uint32_t>();
    auto record = decode_record(input.piece(), false);
    if (!record) continue;
    record->sample.at = {ms, ms};
    analysis.add(record->sample, findings);
  }
  for (const Finding& finding : findings) check_finding(finding);
  check_answers(analysis.analyzer());
  return analysis.analyzer().last_sample().has_value();
}

Seeds stream_seeds() {
  Seed seed = Seed().put<uint8_t>(1);
  for (const Record& record : cycling(2))
    seed.put<uint32_t>(300'000).piece(encoded(to_packet(record)));
  return {seed};
}

}  // namespace

Target packets_target() {
  return {
      {'p', packet, packet_seeds}, {'x', hex, hex_seeds},   {'i', information, information_seeds},
      {'t', totals, totals_seeds}, {'l', link, link_seeds}, {'s', stream, stream_seeds}};
}

}  // namespace gaugeway::fuzz
