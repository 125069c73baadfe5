#pragma once

// Makes the samples of an imaginary battery, and collects what an Analyzer says about them.

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "gaugeway/analytics/analyzer.hpp"

namespace gaugeway::analytics {

inline int32_t centi(double value) {
  return static_cast<int32_t>(std::lround(100 * value));
}

inline Sample measure(double volts, std::optional<double> ma, double celsius = 25,
                      std::optional<double> soc_pct = {}) {
  Sample sample{.voltage_mv = centi(10 * volts), .temperature_centi_c = centi(celsius)};
  if (ma) sample.current_centi_ma = centi(*ma);
  if (soc_pct) sample.soc_centi_pct = centi(*soc_pct);
  return sample;
}

/// Writes samples on a clock of its own.
class Script {
 public:
  static constexpr int64_t kEpochMs = 1'767'225'600'000;  // 2026-01-01

  explicit Script(std::function<void(const Sample&)> take) : take_(std::move(take)) {}

  void add_at(double seconds, Sample sample) {
    now_s = seconds;
    sample.at.clock_ms = std::llround(1000 * seconds);
    sample.at.wall_ms = kEpochMs + sample.at.clock_ms;
    take_(sample);
  }

  void add(const Sample& sample) { add_at(now_s + interval_s, sample); }

  /// `make` takes the share of `seconds` that has passed.
  void sweep(double seconds, const std::function<Sample(double)>& make) {
    const auto steps = std::llround(seconds / interval_s);
    for (int64_t i = 1; i <= steps; ++i)
      add(make(static_cast<double>(i) / static_cast<double>(steps)));
  }

  void hold(double seconds, const Sample& sample) {
    sweep(seconds, [&sample](double) { return sample; });
  }

  /// A lithium-ion cell's voltage, with this share of its charge gone.
  static double lithium_v(double used) { return 4.1 - 0.6 * used - 0.6 * std::pow(used, 12); }

  /// From full to empty in an hour, and back again, with rests.
  void cycle(double mah) {
    hold(600, measure(4.18, 0));
    sweep(3600, [mah](double used) { return measure(lithium_v(used), mah); });
    hold(600, measure(3.3, 0));
    sweep(3000, [mah](double done) { return measure(3.6 + 0.6 * done, -mah); });
    sweep(1200, [mah](double done) { return measure(4.2, -mah * (1.02 - done)); });
  }

  double interval_s = 30;
  double now_s = 0;

 private:
  std::function<void(const Sample&)> take_;
};

class Rig : public Script {
 public:
  explicit Rig(const Battery& battery = {})
      : Script([this](const Sample& sample) { collect(analyzer.add(sample)); }),
        analyzer(battery) {}
  Rig(const Rig&) = delete;

  std::vector<Cycle> discharges() const {
    auto out = cycles;
    std::erase_if(out, [](const Cycle& each) { return each.phase != Phase::kDischarge; });
    return out;
  }

  int64_t count(AnomalyType type) const {
    return std::count_if(episodes.begin(), episodes.end(),
                         [type](const Anomaly& each) { return each.type == type; });
  }

  /// The types of the episodes, in order, between spaces.
  std::string alarms() const {
    std::string names;
    for (const Anomaly& each : episodes)
      names.append(names.empty() ? "" : " ").append(name(each.type));
    return names;
  }

  Analyzer analyzer;
  std::vector<Cycle> cycles;
  std::vector<Anomaly> episodes;  ///< The last word on each.
  int anomaly_events = 0;

 private:
  void collect(const Events& events) {
    if (events.cycle) cycles.push_back(*events.cycle);
    for (const Anomaly& news : events.anomalies) {
      ++anomaly_events;
      const auto old = std::find_if(episodes.begin(), episodes.end(), [&news](const Anomaly& each) {
        return each.type == news.type && each.start == news.start;
      });
      (old == episodes.end() ? episodes.emplace_back() : *old) = news;
    }
  }
};

}  // namespace gaugeway::analytics
