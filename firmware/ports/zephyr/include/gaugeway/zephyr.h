#pragma once

/* The Zephyr module. Call these from threads, and not from interrupts unless it says so. */

#include <zephyr/drivers/fuel_gauge.h>

#include "gaugeway/record.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The service's UUID is number 1, and its characteristics' follow. It needs bluetooth/uuid.h. */
#define GAUGEWAY_UUID(number) \
  BT_UUID_128_ENCODE(0x12340000 + (number), 0x5678, 0x9abc, 0xdef0, 0x123456789abc)
#define GAUGEWAY_SERVICE_UUID GAUGEWAY_UUID(1)

/* State of health in 0.01%, in `flags`. */
#define GAUGEWAY_FUEL_GAUGE_HEALTH (FUEL_GAUGE_CUSTOM_BEGIN + 0)

/* Zero means the default. */
struct gaugeway_settings {
  gw_config gauge; /* The devicetree gives the profile, the rating and the series count. */
  gw_bank_config bank;
  void (*on_sample)(void); /* Runs on the sampling thread, without the lock. */
};

/* Restores the record, and starts sampling and advertising. `settings` is copied, and may be NULL.
 * Gives -EINVAL if they are refused, and logs why; or -EALREADY. A sensor, flash or radio that
 * fails is logged, and the rest runs without it. */
int gaugeway_start(const struct gaugeway_settings* settings);

/* The gauge, for gw_gauge_ getters. Sampling waits until gaugeway_unlock(). It may be nested. */
const gw_gauge* gaugeway_lock(void);
void gaugeway_unlock(void);

/* The bank, for use under the lock; NULL without CONFIG_GAUGEWAY_BANK. */
gw_bank* gaugeway_bank(void);

/* The application is busy, which keeps the power state from IDLE. Interrupts may call it. */
void gaugeway_note_activity(void);

/* Positive is discharge. It needs CONFIG_GAUGEWAY_SUPPLIED_CURRENT. */
void gaugeway_supply_current(int32_t current_ua);

/* After the start. Members that are not 0 replace the devicetree's, and the record keeps them. */
void gaugeway_calibrate(const gw_calibration* calibration);

/* Saves the record before a planned shutdown, as far as the wear budget allows. */
gw_record_status gaugeway_flush(void);

/* Prints each fuel_gauge property beside the gauge's own value, and tries to set one. Returns how
 * many answers were wrong. */
int gaugeway_fuel_gauge_check(const struct device* device);

#ifdef __cplusplus
}
#endif
