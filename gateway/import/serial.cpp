#include "import/serial.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/text.hpp"
#include "text/cells.hpp"

namespace gaugeway::import {
namespace {

/// From the last "[v3 t=" on: a reset can leave half a line before it.
std::string_view find_sample(std::string_view line) {
  for (size_t at = line.size();
       at > 0 && (at = line.rfind('[', at - 1)) != std::string_view::npos;) {
    const std::string_view rest = line.substr(at);
    const size_t end = rest.find_first_not_of("0123456789", 2);
    if (end == std::string_view::npos || end == 2 || (rest[1] | 0x20) != 'v') continue;
    const std::string_view key = text::strip(rest.substr(end));
    if (key.starts_with("t=") || key.starts_with("T=")) return rest;
  }
  return {};
}

/// The values of a line in lower case, each of which must be whole, with its unit after it.
class Values {
 public:
  explicit Values(std::string_view line) : line_(line) {}

  bool complete() const { return complete_; }

  template <typename T>
  void read(std::string_view key, std::string_view unit, double factor, T& target) {
    std::string_view rest = after(key);
    const std::string_view digits = rest.substr(0, rest.find_first_not_of("+-0123456789.,"));
    const auto value =
        text::to_number(digits, digits.find(',') == std::string_view::npos ? '.' : ',');
    rest.remove_prefix(digits.size());
    while (!rest.empty() && (rest[0] == ' ' || (rest[0] & 0x80) != 0)) rest.remove_prefix(1);
    const double scaled = std::round(value.value_or(0) * factor);
    complete_ = complete_ && value && rest.starts_with(unit) &&
                scaled >= std::numeric_limits<T>::min() && scaled <= std::numeric_limits<T>::max();
    if (complete_) target = static_cast<T>(scaled);
  }

  void read_flags(uint32_t& flags) {
    const std::string_view hex = after(" flags=0x").substr(0, 8);
    const auto [end, error] = std::from_chars(hex.data(), hex.data() + hex.size(), flags, 16);
    complete_ = complete_ && error == std::errc{};
  }

  bool has(std::string_view key) const { return line_.find(key) != std::string_view::npos; }

  /// What follows is then looked for after the bracket, where "t=" is the temperature.
  void leave_bracket() { line_.remove_prefix(std::min(line_.find(']'), line_.size())); }

 private:
  std::string_view after(std::string_view key) const {
    const size_t at = line_.find(key);
    return at == std::string_view::npos ? std::string_view() : line_.substr(at + key.size());
  }

  std::string_view line_;
  bool complete_ = true;
};

std::optional<protocol::Packet> read_packet(std::string_view sample) {
  std::string line = lower_case(sample);
  std::ranges::replace(line, '\t', ' ');
  Values values(line);
  protocol::Packet packet;
  uint8_t power_state = 0;
  values.read("[v", "t=", 1, packet.version);
  values.read(" t=", "]", 1, packet.uptime_ms);
  values.leave_bracket();
  values.read(" v=", "mv", 1, packet.voltage_mv);
  values.read(" t=", "c", 100, packet.temperature_centi_c);
  values.read(" soc=", "%", 100, packet.soc_centi_pct);
  values.read(" pwr=", "", 1, power_state);
  values.read_flags(packet.status_flags);
  if (packet.version >= 2) values.read(" cyc=", "", 1, packet.cycle_count);
  // A build without a current sensor may print neither.
  if (values.has(" i=")) {
    values.read(" i=", "ma", 100, packet.current_centi_ma);
    values.read(" q=", "mah", 100, packet.charge_centi_mah);
  } else {
    packet.version = std::min<uint8_t>(packet.version, values.has(" soh=") ? 4 : 3);
  }
  if (values.has(" soh=")) values.read(" soh=", "%", 100, packet.soh_centi_pct);
  packet.power_state = static_cast<protocol::PowerState>(power_state);
  return values.complete() && packet.version > 0 ? std::optional(packet) : std::nullopt;
}

}  // namespace

bool is_serial_line(std::string_view line) {
  return !find_sample(line).empty();
}

void read_serial(Source& source, Log& log, Report& report) {
  report.format = "ibattery-serial";
  log.sign_is_ours = true;
  Sequence sequence({}, source, log, report);
  bool has_sensor = false;
  while (const auto line = source.next()) {
    const std::string_view sample = find_sample(*line);
    if (sample.empty()) continue;
    auto packet = read_packet(sample);
    if (!packet || (packet->status_flags & protocol::kUptimeFailed) != 0) {
      source.skip("garbled, or without an uptime");
      continue;
    }
    // Through the decoder, so that flags and missing sensors mean what they do on the air.
    const uint8_t version = packet->version;
    packet->version = std::min<uint8_t>(version, protocol::kLatestVersion);
    std::array<uint8_t, protocol::kMaxPacketSize> bytes{};
    const size_t size = protocol::encode(*packet, bytes.data(), bytes.size());
    const bool has_current = sample.find_first_of("qQ") != std::string_view::npos;
    Row row{.line = source.number(),
            .elapsed_ms = packet->uptime_ms,
            .record = or_refuse(decode_record({bytes.data(), size}, has_sensor && has_current))};
    row.record.packet_version = version;
    has_sensor = has_sensor || packet->current_centi_ma != 0 || packet->charge_centi_mah != 0;
    ++report.rows;
    sequence.add(row);
  }
  sequence.finish();
}

}  // namespace gaugeway::import
