#define DT_DRV_COMPAT gaugeway_fuel_gauge

#include <zephyr/version.h>

#include "gaugeway/monitor/properties.h"
#include "port.h"

/* 4.5 counts whole cycles, from its development versions on. It keeps these names as aliases. */
#if ZEPHYR_VERSION_CODE >= ZEPHYR_VERSION(4, 4, 99)
#define CYCLES GW_PROPERTY_WHOLE_CYCLES
#else
#define CYCLES GW_PROPERTY_CENTI_CYCLES
#endif

#ifdef GAUGEWAY_API_HAS_HEALTH
#define STANDARD_HEALTH(X) \
  X(FUEL_GAUGE_STATE_OF_HEALTH, state_of_health, GW_PROPERTY_HEALTH_PCT, "%")
#else
#define STANDARD_HEALTH(X)
#endif

/* Zephyr's property, its member of the value, ours, and the unit. */
/* clang-format off */
#define PROPERTIES(X) \
  X(FUEL_GAUGE_VOLTAGE, voltage, GW_PROPERTY_VOLTAGE_UV, "uV") \
  X(FUEL_GAUGE_CURRENT, current, GW_PROPERTY_CURRENT_UA, "uA") \
  X(FUEL_GAUGE_AVG_CURRENT, avg_current, GW_PROPERTY_AVERAGE_CURRENT_UA, "uA") \
  X(FUEL_GAUGE_TEMPERATURE, temperature, GW_PROPERTY_TEMPERATURE_DECI_K, "x 0.1 K") \
  X(FUEL_GAUGE_RELATIVE_STATE_OF_CHARGE, relative_state_of_charge, \
    GW_PROPERTY_RELATIVE_SOC_PCT, "%") \
  X(FUEL_GAUGE_ABSOLUTE_STATE_OF_CHARGE, absolute_state_of_charge, \
    GW_PROPERTY_ABSOLUTE_SOC_PCT, "%") \
  X(FUEL_GAUGE_REMAINING_CAPACITY, remaining_capacity, GW_PROPERTY_REMAINING_UAH, "uAh") \
  X(FUEL_GAUGE_FULL_CHARGE_CAPACITY, full_charge_capacity, GW_PROPERTY_FULL_UAH, "uAh") \
  X(FUEL_GAUGE_DESIGN_CAPACITY, design_cap, GW_PROPERTY_DESIGN_MAH, "mAh") \
  X(FUEL_GAUGE_RUNTIME_TO_EMPTY, runtime_to_empty, GW_PROPERTY_TO_EMPTY_MIN, "min") \
  X(FUEL_GAUGE_RUNTIME_TO_FULL, runtime_to_full, GW_PROPERTY_TO_FULL_MIN, "min") \
  X(FUEL_GAUGE_CYCLE_COUNT, cycle_count, CYCLES, \
    CYCLES == GW_PROPERTY_WHOLE_CYCLES ? "cycles" : "x 0.01") \
  X(GAUGEWAY_FUEL_GAUGE_HEALTH, flags, GW_PROPERTY_HEALTH_CENTI_PCT, "x 0.01%") \
  STANDARD_HEALTH(X)
/* clang-format on */

static int fetch(gw_property property, gw_property_value* value) {
  const gw_property_status status = gw_property_get(gaugeway_lock(), property, value);
  gaugeway_unlock();
  if (status == GW_PROPERTY_OK) return 0;
  return status == GW_PROPERTY_TOO_LARGE ? -ERANGE : -ENODATA;
}

static int get_property(const struct device* device, fuel_gauge_prop_t property,
                        union fuel_gauge_prop_val* out) {
  gw_property_value value = {0};
  int error = -ENOTSUP;
#define GET(theirs, member, ours, unit) \
  if (property == (theirs) && (error = fetch(ours, &value)) == 0) out->member = value.value;
  PROPERTIES(GET)
  return error;
}

/* With no setter, the API itself answers -ENOSYS. */
static DEVICE_API(fuel_gauge, api) = {.get_property = get_property};

#define DEFINE(instance)                                               \
  DEVICE_DT_INST_DEFINE(instance, NULL, NULL, NULL, NULL, POST_KERNEL, \
                        CONFIG_FUEL_GAUGE_INIT_PRIORITY, &api);
DT_INST_FOREACH_STATUS_OKAY(DEFINE)

/* Returns 1 if what came through the API is not what the gauge holds. */
static int compare(const char* name, int error, long long got, gw_property ours, const char* unit) {
  gw_property_value value = {0};
  const bool wrong = fetch(ours, &value) != error || (error == 0 && got != value.value);
  const char* verdict = wrong ? " WRONG" : "";
  if (error == 0) {
    printk("%-35s %lld %s (gauge: %lld %s)%s\n", name, got, unit, (long long)value.native,
           value.native_unit, verdict);
  } else {
    printk("%-35s %s%s\n", name, error == -ERANGE ? "too large" : "unknown", verdict);
  }
  return wrong ? 1 : 0;
}

int gaugeway_fuel_gauge_check(const struct device* device) {
  union fuel_gauge_prop_val value = {0};
  int wrong = 0;
  int error = 0;
  gaugeway_lock();
#define CHECK(theirs, member, ours, unit)              \
  error = fuel_gauge_get_prop(device, theirs, &value); \
  wrong += compare(#theirs, error, value.member, ours, unit);
  PROPERTIES(CHECK)
  gaugeway_unlock();
  if (fuel_gauge_set_prop(device, FUEL_GAUGE_VOLTAGE, value) != -ENOSYS) ++wrong;
  printk("fuel_gauge self-check: %d wrong\n", wrong);
  return wrong;
}
