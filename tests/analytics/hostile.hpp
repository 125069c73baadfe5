#pragma once

#include <array>
#include <random>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::analytics {

/// Each value is missing, extreme, or anywhere in and around its usual range. It has no time.
inline Sample hostile_sample(std::mt19937& random) {
  const auto value = [&random](int32_t low, int32_t high) -> std::optional<int32_t> {
    const auto choice = random() % 12;
    if (choice == 3) return std::nullopt;
    if (choice < 3) return std::array{INT32_MIN, 0, INT32_MAX}.at(choice);
    return std::uniform_int_distribution(low, high)(random);
  };
  return {.voltage_mv = value(1500, 5000),
          .temperature_centi_c = value(-2000, 8000),
          .soc_centi_pct = value(0, 10'000),
          .current_centi_ma = value(-300'000, 300'000),
          .charge_centi_mah = value(0, 100'000),
          .soh_centi_pct = value(0, 10'000),
          .cycle_count = value(0, 10),
          .power_state = static_cast<protocol::PowerState>(random() % 10),
          .rebooted = random() % 20 == 0};
}

}  // namespace gaugeway::analytics
