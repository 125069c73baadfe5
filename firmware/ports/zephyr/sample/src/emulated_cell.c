/* What native_sim's sensors measure: a 100 mAh LiPo cell that has worn to 80 mAh, at 25 °C. It
 * starts full and rests for a minute, gives 40 mA until it is empty, and is charged at 40 mA. */

#include <zephyr/drivers/adc/adc_emul.h>
#include <zephyr/drivers/emul.h>
#include <zephyr/drivers/gpio/gpio_emul.h>
#include <zephyr/drivers/i2c_emul.h>
#include <zephyr/kernel.h>
#include <zephyr/sys/byteorder.h>

#include "gaugeway/profiles.h"

#define BATTERY DT_COMPAT_GET_ANY_STATUS_OKAY(gaugeway_battery)
#define SHUNT DT_NODELABEL(shunt)

enum { LOAD_UA = 40000, REST_S = 60, RUN_S = 7200, EMPTY_MV = 2950 };
enum {
  CONFIG,
  SHUNT_VOLTAGE,
  BUS_VOLTAGE,
  REGISTERS = 6,
  RESET = 0x8000,
  CONFIG_AT_RESET = 0x399F
};

static uint16_t registers[REGISTERS] = {CONFIG_AT_RESET};

static int curve_mv(int centi_pct) {
  const gw_curve_point* low = gw_profile_lipo.curve + 1;
  while (low->soc_centi_pct > centi_pct) ++low;
  const gw_curve_point* high = low - 1;
  return low->mv + (high->mv - low->mv) * (centi_pct - low->soc_centi_pct) /
                       (high->soc_centi_pct - low->soc_centi_pct);
}

static void pull_low(struct gpio_dt_spec pin, bool low) {
  gpio_flags_t flags = 0;
  /* The emulator drives only a pin that the module has made an input. */
  if (gpio_emul_flags_get_dt(&pin, &flags) != 0 || (flags & GPIO_INPUT) == 0) return;
  gpio_emul_input_set_dt(&pin, low ? 0 : 1);
}

static void step(struct k_timer* timer) {
  const int cycle_s = (int)(k_uptime_seconds() % (2 * (REST_S + RUN_S)));
  const bool discharges = cycle_s < REST_S + RUN_S;
  const int run_s = cycle_s % (REST_S + RUN_S) - REST_S;
  const bool rests = run_s < 0;
  const int moved = MAX(run_s, 0) * 10000 / RUN_S;
  const int mv = rests && !discharges ? EMPTY_MV : curve_mv(discharges ? 10000 - moved : moved);
  const int ua = rests ? 0 : discharges ? LOAD_UA : -LOAD_UA;

  const struct device* adc = DEVICE_DT_GET(DT_NODELABEL(adc0));
  adc_emul_const_value_set(adc, 0, mv / 2);
  adc_emul_const_value_set(adc, 1, DT_PROP(DT_NODELABEL(adc0), ref_internal_mv) / 2);
  registers[SHUNT_VOLTAGE] = (uint16_t)((int64_t)ua * DT_PROP(SHUNT, shunt_micro_ohms) / 10000000);
  registers[BUS_VOLTAGE] = (uint16_t)(mv / 4 << 3 | 2);
  pull_low((struct gpio_dt_spec)GPIO_DT_SPEC_GET(BATTERY, chrg_gpios), !rests && !discharges);
  pull_low((struct gpio_dt_spec)GPIO_DT_SPEC_GET(BATTERY, stdby_gpios), rests && discharges);
}

static K_TIMER_DEFINE(ticks, step, NULL);

static int transfer(const struct emul* target, struct i2c_msg* messages, int count, int address) {
  const uint8_t* out = messages[0].buf;
  if (messages[0].len == 0 || out[0] >= REGISTERS) return -EIO;
  if (count == 2 && messages[1].len == 2) {
    sys_put_be16(registers[out[0]], messages[1].buf);
  } else if (count == 1 && messages[0].len == 3) {
    const uint16_t value = sys_get_be16(out + 1);
    registers[out[0]] = out[0] == CONFIG && (value & RESET) != 0 ? CONFIG_AT_RESET : value;
  } else {
    return -EIO;
  }
  return 0;
}

static int start(const struct emul* target, const struct device* bus) {
  k_timer_start(&ticks, K_MSEC(10), K_MSEC(200));
  return 0;
}

static const struct i2c_emul_api api = {.transfer = transfer};

/* An emulator must have a device, though Gaugeway's driver needs only the bus. */
DEVICE_DT_DEFINE(SHUNT, NULL, NULL, NULL, NULL, POST_KERNEL, CONFIG_APPLICATION_INIT_PRIORITY,
                 NULL);
EMUL_DT_DEFINE(SHUNT, start, NULL, NULL, &api, NULL);
