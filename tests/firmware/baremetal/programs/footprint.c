/* The least application that uses the table, the count, health, the filters and the packet, and
 * with WITH_MODEL the Kalman filter too. Its size is the gauge's footprint. */

#include "gaugeway/gauge.h"
#include "gaugeway/profiles.h"

#ifdef WITH_MODEL
#include "gaugeway/model.h"

static gw_model model;
static const gw_config config = {.profile = &gw_profile_panasonic_18650pf,
                                 .estimator = &gw_model_estimator,
                                 .estimator_state = &model};
#else
static const gw_config config = {.profile = &gw_profile_lipo, .capacity_mah = 2000};
#endif

static gw_gauge gauge;

int main(void) {
  const gw_reading reading = {.valid = GW_HAS_VOLTAGE | GW_HAS_CURRENT, .voltage_mv = 3800};
  uint8_t packet[GW_MAX_PACKET_SIZE];
  gw_gauge_init(&gauge, &config);
  gw_gauge_update(&gauge, 0, &reading);
  return gw_gauge_packet(&gauge, 4, packet, sizeof packet) == 0;
}
