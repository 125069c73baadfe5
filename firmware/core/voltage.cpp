// The voltage filter and the table.

#include "core.hpp"

namespace gaugeway::core {
namespace {

/// Of two middle values it takes the higher, because disturbances are sags.
uint32_t median(const uint16_t* values, uint32_t size) {
  uint32_t result = 0;
  for (uint32_t i = 0; i < size; ++i) {
    uint32_t lower = 0;
    for (uint32_t j = 0; j < size; ++j) lower += values[j] < values[i] ? 1 : 0;
    if (lower <= size / 2 && values[i] > result) result = values[i];
  }
  return result;
}

uint32_t filter(gw_gauge& gauge, const Step& step, uint32_t pack_mv) {
  // 16 bits must hold twice the full voltage, so packs above 32 V are kept in coarser units.
  const uint32_t unit_mv = 1 + (step.series_cells * step.full_mv >> 15U);
  const uint32_t size = smaller<uint32_t>(gauge.window_size + 1U, step.filter_window);
  gauge.window_size = static_cast<uint8_t>(size);
  auto entering = static_cast<uint16_t>((pack_mv + unit_mv / 2) / unit_mv);
  uint32_t sum = 0;
  for (uint32_t i = 0; i < size; ++i) {
    const uint16_t older = gauge.window[i];
    gauge.window[i] = entering;
    sum += entering;
    entering = older;
  }
  return gauge.config->filter == GW_FILTER_AVERAGE ? scale(sum, unit_mv, size)
                                                   : median(gauge.window, size) * unit_mv;
}

void look_up(const gw_profile& profile, int32_t cell_uv, Step& step) {
  const gw_curve_point* point = profile.curve;
  const gw_curve_point* last = point + profile.curve_points - 1;
  while (point != last && cell_uv < point->mv * 1000) ++point;
  step.table_centi_pct = point->soc_centi_pct;
  const int32_t above_uv = cell_uv - point->mv * 1000;
  if (point == profile.curve || above_uv < 0) return;
  const uint32_t span_uv = (point[-1].mv - point->mv) * 1000U;
  const uint32_t span_soc = point[-1].soc_centi_pct - point->soc_centi_pct;
  step.table_centi_pct += scale(above_uv, span_soc, span_uv);
  step.steep = span_uv >= step.steep_uv_per_pct / 100 * span_soc;
}

}  // namespace

void take_voltage(gw_gauge& gauge, Step& step, uint32_t pack_mv) {
  gauge.voltage_mv = filter(gauge, step, pack_mv);
  step.raw_cell_mv = scale(pack_mv, 1, step.series_cells);
  step.cell_mv = scale(gauge.voltage_mv, 1, step.series_cells);

  const gw_profile& profile = *gauge.config->profile;
  const int32_t warmer = clamp<int32_t>(gauge.temperature_centi_c, -4000, 8500) - kRoomCentiC;
  // In µV, because a millivolt of a lead-acid cell is half a percent.
  const auto cell_uv = static_cast<int32_t>(scale(gauge.voltage_mv, 1000, step.series_cells));
  look_up(profile, cell_uv - profile.curve_uv_per_c * warmer / 100, step);
}

}  // namespace gaugeway::core
