#include "device/spec.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <type_traits>

namespace gaugeway::sim {
namespace {

constexpr Address kFirstAddress = 0xC0BA'0000'0001;
constexpr Address kLastAddress = 0xFFFF'FFFF'FFFF;
constexpr size_t kMaxNameBytes = 248;

template <typename T>
Problem in_range(std::string_view text, double low, double high, T& field) {
  const auto value = parse_number(text);
  if (!value || *value < low || *value > high ||
      (std::is_integral_v<T> && *value != std::floor(*value))) {
    return fmt::format("expected a {}number from {} to {}", std::is_integral_v<T> ? "whole " : "",
                       low, high);
  }
  field = static_cast<T>(*value);
  return std::nullopt;
}

Problem parse_faults(std::string_view list, DeviceSpec& spec) {
  for (const auto item : split(list, '+')) {
    const auto [what, when] = cut(item, '@');
    const auto [fault, argument] = cut(what, ':');
    const auto after = when.empty() ? 0 : parse_count(when);
    if (!after) return "expected a number of samples after @";
    Injection injection;
    if (auto problem = parse_fault(fault, argument, injection)) return problem;
    spec.faults.emplace(*after, injection);
  }
  return std::nullopt;
}

Problem parse_speed(std::string_view text, DeviceSpec& spec) {
  if (text != "max") return in_range(text, 0.001, 1e6, spec.speed.emplace());
  spec.speed.reset();
  return std::nullopt;
}

Problem unless(bool valid, const char* problem) {
  return valid ? Problem{} : problem;
}

Problem parse_switch(std::string_view text, bool& field) {
  field = text != "0";
  return unless(text.empty() || text == "0" || text == "1", "expected 0 or 1");
}

Problem parse_adapters(std::string_view list, DeviceSpec& spec) {
  spec.heard_by.reset();
  for (const auto item : split(list, '+')) {
    size_t index = 0;
    if (auto problem = in_range(item, 0, kMaxAdapters - 1, index)) return problem;
    spec.heard_by.set(index);
  }
  return std::nullopt;
}

Problem set_battery_key(std::string_view key, std::string_view value, DeviceSpec& spec) {
  if (key == "cell") {
    spec.chemistry = find_chemistry(value);
    return unless(spec.chemistry != nullptr, "expected cr2032, lipo, nmc or lfp");
  }
  if (key == "log") {
    spec.log = unescape(value).value_or("");
    return unless(!spec.log.empty(), "expected a path, with % written as %25");
  }
  if (key == "capacity") return in_range(value, 1, 1e6, spec.rated_mah);
  if (key == "load") return in_range(value, 0.001, 1e6, spec.load_ma);
  if (key == "soc") return in_range(value, 0, 100, spec.soc_pct);
  if (key == "health") return in_range(value, 30, 120, spec.health_pct);
  if (key == "fade") return in_range(value, 0, 10, spec.fade_pct);
  if (key == "cycles") return in_range(value, 0, 1e9, spec.cycles);
  if (key == "rest") return in_range(value, 1, 1e7, spec.rest_s);
  if (key == "ambient") return in_range(value, -60, 150, spec.ambient_c);
  if (key == "seed") return in_range(value, 0, 1e9, spec.seed);
  return "no such key; gaugeway-sim --help lists them";
}

Problem set_service_key(std::string_view key, std::string_view value, DeviceSpec& spec) {
  if (key == "service") {
    spec.service = Service::kGaugeway;
    if (value == "level") spec.service = Service::kLevel;
    if (value == "level-read") spec.service = Service::kLevelRead;
    return unless(spec.level_only() || value == "gaugeway",
                  "expected gaugeway, level or level-read");
  }
  if (key == "storage") {
    spec.history_in_flash = value == "flash";
    return unless(spec.history_in_flash || value == "ram", "expected ram or flash");
  }
  if (key == "info") return parse_switch(value, spec.info);
  if (key == "totals") return parse_switch(value, spec.totals);
  if (key == "bond") return parse_switch(value, spec.bond);
  if (key == "bank") return parse_switch(value, spec.bank);
  if (key == "history") return in_range(value, 1024, 1 << 24, spec.history_bytes);
  if (key == "visit") return in_range(value, 0, UINT32_MAX, spec.visit_every_s);
  if (key == "drops") return in_range(value, 0, 100, spec.drops_pct);
  if (key == "adapters") return parse_adapters(value, spec);
  return set_battery_key(key, value, spec);
}

/// Fills in what follows from the keys that were given.
Problem complete(DeviceSpec& spec) {
  if (spec.bank) {
    spec.chemistry = find_chemistry("lfp");
    if (spec.rated_mah == 0) spec.rated_mah = 300'000;
    if (spec.load_ma == 0) spec.load_ma = spec.rated_mah / 20;
    if (spec.rated_mah < 50'000) return "a bank needs a capacity of 50000 mAh or more";
  }
  if (spec.rated_mah == 0) spec.rated_mah = spec.chemistry->rated_mah;
  if (spec.load_ma == 0) spec.load_ma = spec.chemistry->load_c * spec.rated_mah;
  const bool history = spec.history_bytes != 0;
  spec.totals |= spec.bank;
  spec.info |= spec.totals || history || spec.visit_every_s != 0;
  if (spec.level_only() && spec.info)
    return "the Battery Service alone has no information, history or totals";
  if (spec.history_in_flash && !history) return "storage needs history=BYTES";
  if (history && spec.lossless)
    return "a device with history never waits, so it cannot be lossless";
  if (history && !spec.speed && spec.samples == UINT64_MAX && spec.log.empty()) {
    return "history at speed=max needs samples=N or a log";
  }
  if (!spec.speed && !history) spec.lossless = true;
  if (spec.lossless && spec.past_samples != 0) return "a lossless device has no past";
  if (spec.level_only() && spec.name == "iBattery") spec.name = "Sensor";
  return std::nullopt;
}

Problem set_key(std::string_view key, std::string_view value, DeviceSpec& spec, size_t& count) {
  if (key == "address") {
    spec.address = parse_address(value).value_or(0);
    return unless(spec.address != 0, "expected an address such as C0:BA:00:00:00:01");
  }
  if (key == "lossless") return parse_switch(value, spec.lossless);
  if (key == "past") return in_range(value, 0, 1e6, spec.past_samples);
  if (key == "name") return parse_name(value, spec.name);
  if (key == "version") return in_range(value, 1, 4, spec.version);
  if (key == "uptime") return in_range(value, 0, UINT32_MAX, spec.uptime_ms);
  if (key == "interval") return in_range(value, 1, 86'400'000, spec.interval_ms);
  if (key == "speed") return parse_speed(value, spec);
  if (key == "samples") return in_range(value, 0, 1e15, spec.samples);
  if (key == "count") return in_range(value, 1, kMaxDevices, count);
  if (key == "faults") return parse_faults(value, spec);
  return set_service_key(key, value, spec);
}

}  // namespace

Problem parse_name(std::string_view text, std::string& name) {
  const auto plain = unescape(text);
  if (!plain || plain->size() > kMaxNameBytes) {
    return "expected a name of up to 248 bytes, with % written as %25";
  }
  name = *plain;
  return std::nullopt;
}

Problem parse_devices(std::string_view text, std::vector<DeviceSpec>& specs) {
  DeviceSpec spec{.address = kFirstAddress + specs.size(),
                  .seed = static_cast<uint32_t>(specs.size())};
  size_t count = 1;
  for (const auto item : split(text, ',')) {
    if (item.empty()) continue;
    const auto [key, value] = cut(item, '=');
    if (const auto problem = set_key(key, value, spec, count)) {
      return fmt::format("{}: {}", escape(item), *problem);
    }
  }
  if (auto problem = complete(spec)) return problem;
  if (specs.size() + count > kMaxDevices) return fmt::format("at most {} devices", kMaxDevices);
  for (; count > 0; --count, ++spec.address, ++spec.seed) {
    const auto same = [&spec](const DeviceSpec& other) { return other.address == spec.address; };
    if (spec.address > kLastAddress || std::any_of(specs.begin(), specs.end(), same)) {
      return fmt::format("{} is not free; choose another address", address_text(spec.address));
    }
    specs.push_back(spec);
  }
  return std::nullopt;
}

}  // namespace gaugeway::sim
