/* A 1,000 mAh LiPo cell that gives 250 mA for an hour. */
#include <stdio.h>

#include "gaugeway/gauge.h"
#include "gaugeway/profiles.h"

static const gw_config config = {.profile = &gw_profile_lipo, .capacity_mah = 1000};

int main(void) {
  gw_gauge gauge;
  const gw_config_error error = gw_gauge_init(&gauge, &config);
  if (error != GW_CONFIG_OK) {
    puts(gw_config_error_text(error));
    return 1;
  }
  for (int32_t s = 0; s <= 3600; s += 2) { /* Firmware reads its clock and sensors here. */
    const gw_reading reading = {.valid = GW_HAS_VOLTAGE | GW_HAS_CURRENT,
                                .voltage_mv = 3980 - s / 27,
                                .current_ua = 250000};
    gw_gauge_update(&gauge, (uint32_t)s * 1000, &reading);
  }
  uint16_t soc = 0;
  uint32_t seconds = 0;
  if (!gw_gauge_soc(&gauge, &soc) || !gw_gauge_time_to_empty(&gauge, &seconds)) return 1;
  printf("%d.%02d%%, %d minutes left\n", soc / 100, soc % 100, (int)(seconds / 60));
  return 0;
}
