#pragma once

#include <gtest/gtest.h>

#include <optional>

#include "gaugeway/gauge.h"
#include "gaugeway/profiles.h"

namespace gaugeway::test {

inline constexpr int32_t kMilliamp = 1000;

/// Unfiltered, so that a test's voltage is the one that the gauge acts on.
inline gw_config cell(const gw_profile& profile, uint32_t mah) {
  return {.profile = &profile, .capacity_mah = mah, .filter_window = 1};
}

inline gw_reading volts(int32_t mv) {
  return {.valid = GW_HAS_VOLTAGE, .voltage_mv = mv};
}

inline gw_reading load(int32_t mv, int32_t ua) {
  return {.valid = GW_HAS_VOLTAGE | GW_HAS_CURRENT, .voltage_mv = mv, .current_ua = ua};
}

inline gw_reading at(int32_t celsius, gw_reading reading) {
  reading.valid |= GW_HAS_TEMPERATURE;
  reading.temperature_centi_c = celsius * 100;
  return reading;
}

inline gw_reading without(uint8_t bits, gw_reading reading) {
  reading.valid &= static_cast<uint8_t>(~bits);
  return reading;
}

inline gw_reading charger(gw_charger state, gw_reading reading) {
  reading.charger = state;
  return reading;
}

/// A gauge with its configuration and its clock.
struct Rig {
  explicit Rig(const gw_config& chosen) : config(chosen) {
    EXPECT_EQ(gw_gauge_init(&gauge, &config), GW_CONFIG_OK);
  }
  Rig(const Rig&) = delete;
  Rig& operator=(const Rig&) = delete;

  /// With no time before it, a reading makes a step in the current.
  void feed(const gw_reading& reading, uint32_t after_ms = 0) {
    now_ms += after_ms;
    gw_gauge_update(&gauge, now_ms, &reading);
    fulls += flagged(GW_EVENT_FULL) ? 1 : 0;
    empties += flagged(GW_EVENT_EMPTY) ? 1 : 0;
  }

  void hold(const gw_reading& reading, uint32_t seconds, uint32_t period_ms = 1000) {
    feed(reading);
    for (uint64_t ms = 0; ms < uint64_t{seconds} * 1000; ms += period_ms) feed(reading, period_ms);
  }

  template <typename T>
  std::optional<int64_t> get(bool (*getter)(const gw_gauge*, T*)) const {
    T value{};
    if (!getter(&gauge, &value)) return std::nullopt;
    return value;
  }

  // Each gives -1 for unknown.
  int soc() const { return static_cast<int>(get(gw_gauge_soc).value_or(-1)); }
  int health() const { return static_cast<int>(get(gw_gauge_health).value_or(-1)); }
  int64_t remaining() const { return get(gw_gauge_remaining).value_or(-1); }

  bool flagged(uint32_t flag) const { return (gw_gauge_flags(&gauge) & flag) != 0; }
  gw_mode mode() const { return gw_gauge_mode(&gauge); }
  gw_power_state power() const { return gw_gauge_power_state(&gauge); }
  gw_saved saved() const {
    gw_saved result{};
    gw_gauge_export(&gauge, &result);
    return result;
  }

  // For a LiPo cell.
  void fill() { hold(load(4200, 0), 10); }
  void draw(int32_t ma, uint32_t seconds) { hold(load(3800, ma * kMilliamp), seconds); }
  void empty() { hold(load(2950, 0), 10); }

  gw_config config;
  gw_gauge gauge{};
  uint32_t now_ms = 0;
  int fulls = 0;
  int empties = 0;
};

}  // namespace gaugeway::test
