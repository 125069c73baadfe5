// Defaults, and the checks on a configuration.

#include "core.hpp"

namespace gaugeway::core {
namespace {

/// Currents are in thousandths of C, which is µA for each mAh of the rating.
struct Habits {
  uint16_t light_load;
  uint8_t rest_load;
  uint8_t anchor_hold_s;
  uint8_t rest_minutes;
  uint8_t steep_100uv_per_pct;
};

const Habits& habits(uint8_t chemistry) {
  static constexpr Habits kLithium{500, 10, 10, 30, 40};
  // Its voltage at rest depends by tens of millivolts on whether it was last charged.
  static constexpr Habits kLfp{500, 10, 10, 30, 100};
  static constexpr Habits kLeadAcid{100, 5, 180, 240, 15};
  // A coin cell rests near 3 V for most of its life, so no part of its curve is trusted.
  static constexpr Habits kCoin{5, 0, 10, 30, 255};
  if (chemistry < GW_CHEMISTRY_LFP) return kLithium;
  if (chemistry == GW_CHEMISTRY_LFP) return kLfp;
  return chemistry == GW_CHEMISTRY_LEAD_ACID ? kLeadAcid : kCoin;
}

bool is_sound(const gw_profile& profile) {
  if (profile.version != GW_PROFILE_VERSION || profile.chemistry > GW_CHEMISTRY_CR2032 ||
      profile.curve == nullptr || profile.curve_points < 2) {
    return false;
  }
  uint32_t mv = UINT16_MAX;
  uint32_t soc = kFull;
  for (uint32_t i = 0; i < profile.curve_points; ++i) {
    const gw_curve_point& point = profile.curve[i];
    if (point.mv > mv || point.soc_centi_pct > soc) return false;
    mv = point.mv;
    soc = point.soc_centi_pct;
  }
  return mv < profile.curve[0].mv && soc < profile.curve[0].soc_centi_pct;
}

template <typename Part>
bool refuses(const Part* part, void* state, const gw_config& config) {
  return part != nullptr && (state == nullptr || !part->init(state, &config));
}

gw_config_error check(const gw_config& config, const Settings& settings) {
  if (settings.rated_mah == 0 || settings.rated_mah > GW_MAX_CAPACITY_MAH) {
    return GW_CONFIG_BAD_CAPACITY;
  }
  if (config.filter > GW_FILTER_AVERAGE || config.filter_window > GW_MAX_FILTER_WINDOW) {
    return GW_CONFIG_BAD_FILTER;
  }
  if (config.learning_pct > 100) return GW_CONFIG_BAD_LEARNING;
  if (settings.empty_mv < 500 || settings.full_mv < settings.empty_mv + 100 ||
      settings.full_mv > 20000) {
    return GW_CONFIG_BAD_ANCHORS;
  }
  if (settings.critical_clear_mv <= settings.critical_mv ||
      settings.critical_clear_mv >= settings.full_mv) {
    return GW_CONFIG_BAD_CRITICAL;
  }
  if (settings.sleep_s < settings.idle_s) return GW_CONFIG_BAD_TIMES;
  if (refuses(config.estimator, config.estimator_state, config)) return GW_CONFIG_BAD_ESTIMATOR;
  if (refuses(config.counter, config.counter_state, config)) return GW_CONFIG_BAD_COUNTER;
  return GW_CONFIG_OK;
}

}  // namespace

void resolve(const gw_config& config, Settings& settings) {
  const gw_profile& profile = *config.profile;
  const Habits& usual = habits(profile.chemistry);
  const uint32_t mah = or_default(config.capacity_mah, profile.capacity_mah);
  settings.rated_mah = mah;
  settings.series_cells = or_default(config.series_cells, 1);
  settings.filter_window = or_default(config.filter_window, 5);
  settings.full_mv = or_default(config.full_mv, profile.full_mv);
  settings.empty_mv = or_default(config.empty_mv, profile.empty_mv);
  settings.critical_mv = or_default(config.critical_mv, profile.critical_mv);
  settings.critical_clear_mv = or_default(config.critical_clear_mv, profile.critical_clear_mv);
  settings.idle_s = or_default(config.idle_s, 30);
  settings.sleep_s = or_default(config.sleep_s, 120);
  settings.full_current_ua =
      or_default(config.full_current_ua, clamp<uint32_t>(50000, mah * 20, mah * 200));
  settings.empty_current_ua = or_default(config.empty_current_ua, mah * usual.light_load);
  settings.rest_current_ua = mah * usual.rest_load;
  settings.anchor_hold_ms = or_default(config.anchor_hold_ms, usual.anchor_hold_s * 1000U);
  settings.rest_ms = or_default(config.rest_s, usual.rest_minutes * 60U) * 1000;
  settings.steep_uv_per_pct = usual.steep_100uv_per_pct * 100U;
  settings.rechargeable = profile.chemistry != GW_CHEMISTRY_CR2032;
}

}  // namespace gaugeway::core

using namespace gaugeway::core;

gw_config_error gw_gauge_init(gw_gauge* gauge, const gw_config* config) {
  *gauge = {};
  if (config == nullptr || config->profile == nullptr) return GW_CONFIG_NO_PROFILE;
  if (!is_sound(*config->profile)) return GW_CONFIG_BAD_PROFILE;
  Settings settings;
  resolve(*config, settings);
  const gw_config_error error = check(*config, settings);
  if (error != GW_CONFIG_OK) return error;

  gauge->config = config;
  gauge->temperature_centi_c = kRoomCentiC;
  gauge->saved.rated_mah = settings.rated_mah;
  gauge->saved.capacity_uah = settings.rated_mah * 1000;
  gauge->saved.series_cells = static_cast<uint8_t>(settings.series_cells);
  gauge->saved.chemistry = config->profile->chemistry;
  return GW_CONFIG_OK;
}
