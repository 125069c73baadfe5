// In a file of its own, so that the text is linked only where it is asked for.

#include "gaugeway/gauge.h"

const char* gw_config_error_text(gw_config_error error) {
  switch (error) {
    case GW_CONFIG_OK:
      return "the configuration is accepted";
    case GW_CONFIG_NO_PROFILE:
      return "there is no profile: set one, such as &gw_profile_lipo";
    case GW_CONFIG_BAD_PROFILE:
      return "the profile is unusable: it needs this version, a known chemistry, and a curve of "
             "two or more points that falls from full to empty";
    case GW_CONFIG_BAD_CAPACITY:
      return "the capacity is missing or too large: set capacity_mah to 1 to 2,000,000";
    case GW_CONFIG_BAD_FILTER:
      return "the filter is unknown or too long: choose a gw_filter, and a window of 16 at most";
    case GW_CONFIG_BAD_LEARNING:
      return "the learning weight is too large: set learning_pct to 100 at most";
    case GW_CONFIG_BAD_ANCHORS:
      return "the anchors are out of order or range: for one cell, set empty_mv to 500 or more, "
             "and full_mv at least 100 above it and to 20,000 at most";
    case GW_CONFIG_BAD_CRITICAL:
      return "CRITICAL could not end: set critical_clear_mv above critical_mv and below full_mv";
    case GW_CONFIG_BAD_TIMES:
      return "SLEEP would come before IDLE: set sleep_s to idle_s or more";
    case GW_CONFIG_BAD_ESTIMATOR:
      return "the estimator cannot run: set estimator_state, and use a profile with a circuit";
    case GW_CONFIG_BAD_COUNTER:
      return "the counter cannot run: set counter_state, and check the counter's own settings";
  }
  return "the error is unknown";
}
