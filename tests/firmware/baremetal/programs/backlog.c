/* footprint.c's plain gauge with the service, one transfer and a history: in RAM, or with
 * WITH_FLASH in flash. The ring's own memory and the flash driver are left out. */

#include "gaugeway/profiles.h"
#include "gaugeway/service.h"

static const gw_config config = {.profile = &gw_profile_lipo, .capacity_mah = 2000};
static gw_gauge gauge;
static gw_history history;
static gw_transfer transfer;
static const gw_service service = {.gauge = &gauge, .history = &history};

int main(void) {
  const gw_reading reading = {.valid = GW_HAS_VOLTAGE | GW_HAS_CURRENT, .voltage_mv = 3800};
  uint8_t bytes[GW_TOTALS_SIZE];
#ifdef WITH_FLASH
  gw_history_open_flash(&history, NULL, 1);
#else
  gw_history_open_ram(&history, NULL, 0, 1);
#endif
  gw_gauge_init(&gauge, &config);
  gw_gauge_update(&gauge, 0, &reading);
  gw_history_add(&history, bytes, gw_gauge_packet(&gauge, 4, bytes, sizeof bytes));
  gw_service_info(&service, bytes, sizeof bytes);
  gw_service_totals(&service, bytes, sizeof bytes);
  gw_transfer_request(&transfer, &history, 0, true, bytes, sizeof bytes);
  gw_transfer_frame(&transfer, GW_MIN_MTU, bytes, sizeof bytes);
  gw_transfer_sent(&transfer);
  return 0;
}
