#pragma once

#include "fuzz/fuzz.hpp"
#include "gaugeway/gauge.h"

namespace gaugeway::fuzz {

/// Feeds a gauge stretches of readings from the input, and checks each report. Moves `now_ms` on.
void run_stretch(gw_gauge& gauge, uint32_t& now_ms, Input& input);

/// Stretches that take a battery from full to empty and back, with rests.
Seed cycle_stretches(int32_t full_mv, int32_t empty_mv, int32_t capacity_mah);

}  // namespace gaugeway::fuzz
