#include "device/demo.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>

#include "device/cell.hpp"

namespace gaugeway::sim {
namespace {

constexpr int64_t kMinuteMs = 60'000;
constexpr int64_t kDayMs = 24 * 60 * kMinuteMs;

struct Story {
  std::string_view device;
  int64_t days;
  int64_t history_interval_ms;
  bool overheats = false;
};

constexpr Story kStories[] = {
    {"name=sim-coin-door-sensor,cell=cr2032,capacity=220,load=0.1,ambient=20,info", 84, 600'000},
    {"name=sim-healthy-scanner,cell=nmc,capacity=3000,load=750,fade=0.025,rest=17000,version=4,"
     "totals",
     42, 150'000},
    {"name=sim-worn-drone-pack,cell=lipo,capacity=2200,load=900,health=92,fade=0.12,cycles=60,"
     "rest=22000,version=4",
     42, 120'000},
    {"name=sim-midlife-solar-light,cell=lfp,capacity=1500,load=300,health=95,fade=0.07,cycles=70,"
     "rest=22000,ambient=17",
     42, 180'000},
    {"name=sim-voltage-only-tracker,cell=lipo,capacity=800,load=40,rest=25000,"
     "faults=no-current-sensor",
     42, 300'000},
    {"name=sim-overheating-tool,cell=nmc,capacity=2500,load=800,health=98,fade=0.08,cycles=25,"
     "rest=20000,ambient=27",
     42, 150'000, true},
    {"name=sim-house-bank,bank,health=99,fade=0.03,cycles=30,rest=14000,ambient=18", 42, 300'000},
};

void plan_overheating(Cell& cell, int64_t now_ms) {
  for (const int64_t days_ago : {23, 9, 2}) {
    const int64_t from_ms = now_ms - days_ago * (kDayMs + 100 * kMinuteMs);
    cell.overheat(from_ms, from_ms + 25 * kMinuteMs);
  }
  cell.overheat(now_ms + 4000, now_ms + 10 * kMinuteMs);
}

}  // namespace

std::vector<DeviceSpec> demo_specs() {
  std::vector<DeviceSpec> specs;
  for (const Story& story : kStories) {
    [[maybe_unused]] const Problem problem = parse_devices(story.device, specs);
    assert(!problem);
  }
  return specs;
}

void add_demo(int64_t now_ms, Fleet& fleet, const std::function<void(std::string_view)>& print) {
  const auto specs = demo_specs();
  for (const DeviceSpec& spec : specs) {
    print(fmt::format("device {} {} {} {}", address_text(spec.address), spec.chemistry->name,
                      spec.rated_mah, spec.name));
  }
  for (size_t i = 0; i < specs.size(); ++i) {
    const Story& story = kStories[i];
    const DeviceSpec& spec = specs[i];
    const std::string address = address_text(spec.address);
    const int64_t span_ms = story.days * kDayMs;
    const bool has_current_sensor = std::none_of(
        spec.faults.begin(), spec.faults.end(),
        [](const auto& scheduled) { return scheduled.second.fault == Fault::kNoCurrentSensor; });
    auto cell = std::make_unique<Cell>(spec);
    if (story.overheats) plan_overheating(*cell, span_ms);
    auto firmware = std::make_unique<Firmware>(spec);
    // A sample at the end of each phase keeps the capacity of a cycle exact at this coarse rate.
    for (int64_t time_ms = 0; time_ms < span_ms;) {
      cell->advance(std::min(story.history_interval_ms, span_ms - time_ms));
      const Measurement measurement = cell->measure();
      time_ms = measurement.time_ms;
      print(fmt::format("history {} {} {}", now_ms - span_ms + time_ms, address,
                        hex(encode(firmware->sample(measurement, has_current_sensor)))));
    }
    fleet.emplace_back(spec, std::move(cell), std::move(firmware));
  }
}

}  // namespace gaugeway::sim
