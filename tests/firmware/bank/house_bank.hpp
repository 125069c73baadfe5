#pragma once

#include <cmath>
#include <optional>

#include "gaugeway/bank.h"
#include "gaugeway/profiles.h"

namespace gaugeway::test {

/// A gauge with a bank, by default a 12 V lead-acid one, and a clock that soon wraps.
struct HouseBank {
  static constexpr gw_config kLeadAcid{
      .profile = &gw_profile_lead_agm, .series_cells = 6, .filter_window = 1};

  explicit HouseBank(const gw_bank_config& settings = {}, const gw_config& cells = kLeadAcid)
      : config(cells),
        error(gw_bank_init(&bank, &settings, &config)),
        gauge_error(gw_gauge_init(&gauge, &config)) {}
  HouseBank(const HouseBank&) = delete;
  HouseBank& operator=(const HouseBank&) = delete;

  void update(uint32_t after_ms, const gw_reading& reading) {
    if (engine) gw_bank_set_engine(&bank, &*engine);
    gw_gauge_update(&gauge, now_ms += after_ms, &reading);
    if ((gw_gauge_flags(&gauge) & GW_EVENT_FULL) != 0) ++fulls;
  }

  /// Steps to a voltage and current at once, and holds them.
  void run(int32_t mv, double amps, int64_t seconds, int64_t step_ms = 10'000) {
    const gw_reading reading{.valid = GW_HAS_VOLTAGE | GW_HAS_CURRENT,
                             .voltage_mv = mv,
                             .current_ua = static_cast<int32_t>(std::llround(amps * 1e6))};
    update(0, reading);
    for (int64_t left_ms = seconds * 1000; left_ms > 0; left_ms -= step_ms) {
      update(static_cast<uint32_t>(left_ms < step_ms ? left_ms : step_ms), reading);
    }
  }

  void top_up() { run(13'800, 0, 1000); }

  [[nodiscard]] double remaining_ah() const {
    uint32_t uah = 0;
    return gw_gauge_remaining(&gauge, &uah) ? uah / 1e6 : NAN;
  }

  [[nodiscard]] gw_bank_totals totals() const {
    gw_bank_totals result{};
    gw_bank_get_totals(&bank, &result);
    return result;
  }

  gw_config config;
  gw_bank bank{};
  gw_gauge gauge{};
  gw_bank_error error;
  gw_config_error gauge_error;
  std::optional<gw_engine_reading> engine;
  uint32_t now_ms = UINT32_MAX - 500'000;
  int fulls = 0;
};

}  // namespace gaugeway::test
