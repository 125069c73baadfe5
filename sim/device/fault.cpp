#include "device/fault.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::sim {
namespace {

constexpr std::string_view kNames[] = {"failed-voltage",
                                       "failed-temperature",
                                       "failed-soc",
                                       "failed-state",
                                       "failed-uptime",
                                       "failed-current",
                                       "failed-charge",
                                       "silent",
                                       "stall",
                                       "refuse",
                                       "ignore",
                                       "vanish",
                                       "mtu23-cut",
                                       "mtu23-none",
                                       "no-uuid",
                                       "no-name",
                                       "no-current-sensor",
                                       "zero-readings",
                                       "absurd-cycles",
                                       "history-mute",
                                       "history-malformed",
                                       "history-lossy",
                                       "history-endless",
                                       "history-claims-more",
                                       "history-invents",
                                       "refuse-pairing",
                                       "drop",
                                       "move-handles",
                                       "reboot",
                                       "lose-keys",
                                       "charge-jump",
                                       "malformed",
                                       "raw"};
static_assert(std::size(kNames) == static_cast<size_t>(Fault::kRaw) + 1);

Problem make_malformed(std::string_view kind, Bytes& packet) {
  const auto shape = [&packet](uint8_t version, size_t size) {
    packet.assign(size, 0xa5);
    packet[0] = version;
  };
  if (kind.empty() || kind == "version") {
    shape(0, protocol::packet_size(1));
  } else if (kind == "short") {
    shape(3, 7);
  } else if (kind == "long") {
    shape(1, protocol::packet_size(1) + 1);
  } else if (kind != "empty") {
    return "malformed takes version, short, long or empty";
  }
  return std::nullopt;
}

}  // namespace

std::string_view name(Fault fault) {
  return kNames[static_cast<size_t>(fault)];
}

Problem parse_fault(std::string_view fault, std::string_view argument, Injection& injection) {
  const auto* found = std::find(std::begin(kNames), std::end(kNames), fault);
  if (found == std::end(kNames)) {
    return fmt::format("there is no fault '{}'; gaugeway-sim --help lists them", escape(fault));
  }
  injection = {.fault = static_cast<Fault>(found - std::begin(kNames))};
  if (injection.fault == Fault::kMalformed) return make_malformed(argument, injection.packet);
  if (injection.fault == Fault::kRaw) {
    const auto packet = parse_hex(argument);
    if (!packet || packet->size() > protocol::kMaxAttributeSize) {
      return "raw takes up to 512 bytes in hex";
    }
    injection.packet = *packet;
    return std::nullopt;
  }
  if (argument.empty()) return std::nullopt;
  if (injection.fault == Fault::kChargeJump) {
    const auto jump_pct = parse_number(argument);
    if (!jump_pct || std::abs(*jump_pct) > 100) return "charge-jump takes -100 to 100 percent";
    injection.jump_pct = *jump_pct;
    return std::nullopt;
  }
  if (!lasts(injection.fault)) return fmt::format("{} takes no argument", fault);
  injection.samples = parse_count(argument).value_or(0);
  if (injection.samples == 0) return fmt::format("{} takes a number of samples from 1", fault);
  return std::nullopt;
}

}  // namespace gaugeway::sim
