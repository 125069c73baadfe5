#include <zephyr/kernel.h>

#include "gaugeway/zephyr.h"

int main(void) {
  if (gaugeway_start(NULL) != 0) return 0;
#ifdef CONFIG_GAUGEWAY_FUEL_GAUGE
  for (k_sleep(K_SECONDS(5));; k_sleep(K_HOURS(1))) {
    gaugeway_fuel_gauge_check(DEVICE_DT_GET_ONE(gaugeway_fuel_gauge));
  }
#endif
  return 0;
}
