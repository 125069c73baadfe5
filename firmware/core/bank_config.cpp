// A bank's defaults, and the checks on its configuration.

#include "bank.hpp"

namespace gaugeway::bank {
namespace {

template <typename T>
void fill(T& setting, uint32_t fallback) {
  setting = static_cast<T>(core::or_default(setting, fallback));
}

/// Fills in a default, and tells whether the setting is in range.
template <typename T>
bool fill_within(T& setting, uint32_t fallback, uint32_t low, uint32_t high) {
  fill(setting, fallback);
  return setting >= low && setting <= high;
}

gw_bank_error resolve_voltages(gw_bank_config& s, const gw_profile& profile, uint32_t cells) {
  const bool lead = profile.chemistry == GW_CHEMISTRY_LEAD_ACID;
  const bool lfp = profile.chemistry == GW_CHEMISTRY_LFP;
  const uint32_t cells_in_12_v = lead ? 6 : 4;
  const auto scaled = [&](uint32_t mv) { return core::scale(mv, cells, cells_in_12_v); };
  if (lead || lfp) {
    fill(s.bulk_mv, scaled(13'900));
    fill(s.float_mv, scaled(13'400));
  }
  fill(s.rebulk_mv, scaled(500));
  fill(s.float_minutes, 12 * 60);

  // The target may steer a charger, so it stays within what the cells stand.
  const uint32_t most_mv = cells * (lead ? 2600U : lfp ? 3650U : profile.full_mv + 50U);
  const uint32_t least_mv = cells * (profile.critical_clear_mv + 1U);
  if (s.bulk_mv > most_mv || s.float_mv > s.bulk_mv || s.float_mv < least_mv ||
      s.rebulk_mv >= s.float_mv) {
    return GW_BANK_BAD_STAGES;
  }
  // A lithium cell rests at its float voltage well short of full.
  const uint32_t usual_mv = lead ? s.float_mv - scaled(200) : s.bulk_mv - scaled(100);
  if (!fill_within(s.charged_mv, usual_mv, least_mv, s.bulk_mv - 1)) {
    return GW_BANK_BAD_CHARGED_LEVEL;
  }
  // If float lies under the charged level, full can only be seen in bulk.
  const bool seen_in_float = s.charged_mv < s.float_mv;
  fill(s.bulk_hold_s, seen_in_float ? 1 : 2U * s.full_hold_s);
  return seen_in_float || s.bulk_hold_s > s.full_hold_s ? GW_BANK_OK : GW_BANK_BAD_CHARGED_LEVEL;
}

gw_bank_error resolve(gw_bank_config& s, gw_config& gauge) {
  if (gauge.profile == nullptr || gauge.profile->chemistry >= GW_CHEMISTRY_CR2032) {
    return GW_BANK_BAD_CHEMISTRY;
  }
  if (!fill_within(gauge.capacity_mah, 300'000, 50'000, GW_MAX_CAPACITY_MAH)) {
    return GW_BANK_BAD_CAPACITY;
  }
  if (!fill_within(s.peukert_milli, 1050, 1000, 1300)) return GW_BANK_BAD_PEUKERT;
  if (!fill_within(s.charge_efficiency_pct, 99, 80, 100)) return GW_BANK_BAD_EFFICIENCY;
  if (!fill_within(s.tail_current_pct, 2, 1, 10)) return GW_BANK_BAD_TAIL_CURRENT;
  if (!fill_within(s.full_hold_s, 1000, 60, 3600)) return GW_BANK_BAD_FULL_HOLD;
  if (!fill_within(s.engine_efficiency_pct, 30, 5, 100) ||
      !fill_within(s.alternator_efficiency_pct, 50, 5, 100) ||
      !fill_within(s.fuel_j_per_ml, 36'000, 10'000, UINT16_MAX)) {
    return GW_BANK_BAD_FUEL;
  }
  fill(s.max_alternator_offset_ma, 10'000);
  const uint32_t cells = core::or_default(gauge.series_cells, 1);
  const gw_bank_error error = resolve_voltages(s, *gauge.profile, cells);
  // The gauge arms its full anchor again by this voltage.
  if (error == GW_BANK_OK) fill(gauge.full_mv, s.charged_mv / cells);
  return error;
}

}  // namespace
}  // namespace gaugeway::bank

gw_bank_error gw_bank_init(gw_bank* bank, const gw_bank_config* config, gw_config* gauge_config) {
  gw_bank_config settings = config != nullptr ? *config : gw_bank_config{};
  *bank = {};
  bank->gain_ppm = gaugeway::bank::kUnityPpm;
  gauge_config->counter = &gaugeway::bank::kCounter;
  gauge_config->counter_state = bank;
  const gw_bank_error error = gaugeway::bank::resolve(settings, *gauge_config);
  if (error != GW_BANK_OK) return error;
  bank->settings = settings;
  bank->rated_mah = gauge_config->capacity_mah;
  return GW_BANK_OK;
}

const char* gw_bank_error_text(gw_bank_error error) {
  switch (error) {
    case GW_BANK_OK:
      return "ok";
    case GW_BANK_BAD_CHEMISTRY:
      return "a bank needs the profile of a rechargeable cell";
    case GW_BANK_BAD_CAPACITY:
      return "a bank's capacity_mah must be 50,000 to 2,000,000; use the gauge alone for less";
    case GW_BANK_BAD_PEUKERT:
      return "peukert_milli must be 1,000 to 1,300";
    case GW_BANK_BAD_EFFICIENCY:
      return "charge_efficiency_pct must be 80 to 100";
    case GW_BANK_BAD_TAIL_CURRENT:
      return "tail_current_pct must be 1 to 10";
    case GW_BANK_BAD_FULL_HOLD:
      return "full_hold_s must be 60 to 3,600";
    case GW_BANK_BAD_STAGES:
      return "float_mv must be at most bulk_mv and above rebulk_mv, and both must suit the cells; "
             "check series_cells, and give both unless the bank is lead-acid or LFP";
    case GW_BANK_BAD_CHARGED_LEVEL:
      return "charged_mv must lie above the critical voltage and under bulk_mv, and under float_mv "
             "too unless bulk_hold_s is longer than full_hold_s, or full is never seen";
    case GW_BANK_BAD_FUEL:
      return "engine and alternator efficiency must be 5 to 100, and fuel_j_per_ml at least 10,000";
  }
  return "unknown error";
}
