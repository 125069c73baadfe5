#pragma once

#include "alarms_episode.hpp"
#include "screen.hpp"

namespace gaugeway::analytics {

/// The alarms about the device rather than its battery.
class SensorWatch {
 public:
  void add(const Screened& screened, std::optional<uint32_t> cycle_count,
           const AlarmContext& context, const Judge& judge);

  void visit(auto& v) {
    v(voltage_, current_, temperature_, worked_, failing_, reboots_, counted_);
  }

 private:
  /// How long one sensor has given exactly one value.
  struct Run {
    std::optional<double> value;
    uint32_t readings = 0;
    double seconds = 0;
    double drawn_mah = 0;
    double last_change = 0;
    double jitter = 0;  ///< The share of its recent readings that turned back by a hair.
    uint32_t changes = 0;

    void add(std::optional<double> reading, const Step& step);
    void visit(auto& v) { v(value, readings, seconds, drawn_mah, last_change, jitter, changes); }
  };
  struct Failing {
    Moment since;
    uint32_t readings = 0;
    uint32_t sensors = 0;  ///< Those that have failed in every one of them.

    void visit(auto& v) { v(since, readings, sensors); }
  };

  Verdict stuck(const Step& step, const AlarmContext& context);
  Verdict failed(const Screened& screened, const Limits& limits);
  Verdict reboots(const Moment& at, bool rebooted, const Limits& limits);
  Verdict count(const Moment& at, uint32_t cycle_count);

  Run voltage_;
  Run current_;
  Run temperature_;
  uint32_t worked_ = protocol::kVoltageFailed;  ///< The sensors that the device is known to have.
  std::optional<Failing> failing_;
  Bounded<Moment, 30> reboots_;     ///< In the last hour.
  std::optional<Stamped> counted_;  ///< The device's last believable cycle count.
};

}  // namespace gaugeway::analytics
