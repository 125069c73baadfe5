#pragma once

// What the bank's files share.

#include "core.hpp"
#include "gaugeway/bank.h"

namespace gaugeway::bank {

inline constexpr uint32_t kUnityPpm = 1'000'000;
inline constexpr uint32_t kHourMs = 3'600'000;

// bank.cpp
extern const gw_counter kCounter;

// bank_totals.cpp
/// Adds the battery's energy over the interval that ends with this reading.
void meter_battery(gw_bank& bank, bool has_current, int32_t current_ua);
/// Zeroes the alternator's sensor, adds up its energy and the run times, and uses the reading up.
void watch_engine(gw_bank& bank, const gw_gauge& gauge);

}  // namespace gaugeway::bank
