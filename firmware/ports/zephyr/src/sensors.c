/* The devicetree's sensors, as the drivers' callbacks. */

#include <zephyr/drivers/adc.h>
#include <zephyr/drivers/gpio.h>
#include <zephyr/drivers/i2c.h>
#include <zephyr/drivers/sensor.h>
#include <zephyr/logging/log.h>

#include "gaugeway/drivers/ina.h"
#include "gaugeway/monitor/die.h"
#include "port.h"

LOG_MODULE_DECLARE(gaugeway, CONFIG_GAUGEWAY_LOG_LEVEL);

#define SOURCE_IS(name) DT_ENUM_HAS_VALUE(BATTERY, voltage_source, name)
#define HAS_CHANNEL(name) DT_PROP_HAS_NAME(BATTERY, io_channels, name)
#define CHIP_COUNT DT_PROP_LEN_OR(BATTERY, current_sensors, 0)
#define SOURCE_COUNT (CHIP_COUNT + IS_ENABLED(CONFIG_GAUGEWAY_SUPPLIED_CURRENT))

ASSERT_WITHIN(BATTERY, adc_samples, 1, 255);
ASSERT_WITHIN(BATTERY, voltage_offset_millivolt, -32768, 32767);
ASSERT_WITHIN(BATTERY, die_offset_centi_celsius, -32768, 32767);
ASSERT_WITHIN(BATTERY, ntc_beta, 1000, 10000);
ASSERT_WITHIN(BATTERY, ntc_supply_millivolt, 0, 65535);
BUILD_ASSERT(CHIP_COUNT < GW_MAX_CURRENT_SOURCES, "current-sensors takes at most seven");
BUILD_ASSERT(!(SOURCE_IS(supply) || SOURCE_IS(divider)) || HAS_CHANNEL(voltage),
             "This voltage-source needs an io-channel named voltage");
BUILD_ASSERT(!SOURCE_IS(divider) || (BATTERY_HAS(full_ohms) && BATTERY_HAS(output_ohms)),
             "A divider needs full-ohms and output-ohms");
BUILD_ASSERT(!SOURCE_IS(reference) || BATTERY_HAS(reference_sensor),
             "This voltage-source needs reference-sensor");
BUILD_ASSERT(!SOURCE_IS(shunt_monitor) || CHIP_COUNT > 0,
             "This voltage-source needs current-sensors");
BUILD_ASSERT(BATTERY_HAS(chrg_gpios) == BATTERY_HAS(stdby_gpios),
             "Give both chrg-gpios and stdby-gpios, or neither");

struct channel {
  struct adc_dt_spec spec;
  bool ready;
  bool calibrated;
};

static __maybe_unused bool read_channel(void* context, int32_t* value) {
  struct channel* channel = context;
  const uint8_t bits = channel->spec.resolution;
  union {
    int16_t narrow;
    int32_t wide;
  } code = {.wide = 0};
  struct adc_sequence sequence = {
      .buffer = &code,
      .buffer_size = bits > 16 ? sizeof code.wide : sizeof code.narrow,
      .calibrate = DT_PROP(BATTERY, adc_calibrate) && !channel->calibrated};
  if (!channel->ready || adc_sequence_init_dt(&channel->spec, &sequence) != 0 ||
      adc_read_dt(&channel->spec, &sequence) != 0) {
    return false;
  }
  channel->calibrated = true;
  *value = bits > 16 ? code.wide : code.narrow;
  if (bits == 16 && !channel->spec.channel_cfg.differential) *value = (uint16_t)code.narrow;
  return true;
}

static __maybe_unused gw_adc open_channel(struct channel* channel) {
  const struct adc_dt_spec* spec = &channel->spec;
  const uint8_t bits = spec->resolution - (spec->channel_cfg.differential ? 1 : 0);
  int32_t full_scale_mv = bits <= 24 ? 1 << bits : 0;
  int error = adc_is_ready_dt(spec) ? adc_channel_setup_dt(spec) : -ENODEV;
  if (error == 0) error = adc_raw_to_millivolts_dt(spec, &full_scale_mv);
  if (error == 0 && (bits == 0 || !IN_RANGE(full_scale_mv, 1, UINT16_MAX))) error = -ERANGE;
  if (error != 0) {
    LOG_ERR("ADC channel %d: error %d; check its node's gain, reference and resolution",
            spec->channel_id, error);
  }
  channel->ready = error == 0;
  return (gw_adc){read_channel, channel, full_scale_mv, bits, DT_PROP(BATTERY, adc_samples)};
}

static __maybe_unused bool read_sensor(const struct device* device, enum sensor_channel channel,
                                       struct sensor_value* value) {
  return device_is_ready(device) && sensor_sample_fetch(device) == 0 &&
         sensor_channel_get(device, channel, value) == 0;
}

#if CHIP_COUNT > 0
static gw_sensor_status transfer(void* context, uint8_t address, const uint8_t* out,
                                 size_t out_size, uint8_t* in, size_t in_size) {
  const struct device* bus = context;
  if (!device_is_ready(bus)) return GW_SENSOR_BUS_ERROR;
  const int error = in_size == 0 ? i2c_write(bus, out, out_size, address)
                                 : i2c_write_read(bus, address, out, out_size, in, in_size);
  if (error == 0) return GW_SENSOR_OK;
  /* Zephyr's drivers have no one code for a missing acknowledgement. */
  const bool unanswered = error == -EIO || error == -ENXIO || error == -EFAULT;
  return unanswered ? GW_SENSOR_NO_ANSWER : GW_SENSOR_BUS_ERROR;
}

#define CHIP(node)                                                                              \
  {                                                                                             \
    .chip = COND_CODE_1(DT_NODE_HAS_COMPAT(node, gaugeway_ina228), (&gw_ina228), (&gw_ina219)), \
    .bus = {transfer, (void*)DEVICE_DT_GET(DT_BUS(node))},                                      \
    .shunt_uohm = DT_PROP(node, shunt_micro_ohms),                                              \
    .max_current_ma = DT_PROP(node, max_current_milliamp), .address = DT_REG_ADDR(node)         \
  }
#define CHIP_AT(node, property, index) CHIP(DT_PHANDLE_BY_IDX(node, property, index)),
static gw_ina chips[] = {DT_FOREACH_PROP_ELEM(BATTERY, current_sensors, CHIP_AT)};
#endif

#ifdef CONFIG_GAUGEWAY_SUPPLIED_CURRENT
static gw_supplied_current supplied = {.expiry_ms = CONFIG_GAUGEWAY_SUPPLIED_CURRENT_EXPIRY_MS};

void gaugeway_supply_current(int32_t current_ua) {
  gaugeway_lock();
  gw_supplied_current_set(&supplied, k_uptime_get_32(), current_ua);
  gaugeway_unlock();
}
#endif

#if SOURCE_COUNT > 0
/* Among equal priorities the first wins. */
#define SOURCE_AT(node, property, index)                                                 \
  {.read = gw_ina_current,                                                               \
   .context = &chips[index],                                                             \
   .offset_ua = (int32_t)DT_PROP_BY_PHANDLE_IDX(node, property, index, offset_microamp), \
   .inverted = DT_PROP_BY_PHANDLE_IDX(node, property, index, inverted)},
static const gw_current_source sources[] = {
#if CHIP_COUNT > 0
    DT_FOREACH_PROP_ELEM(BATTERY, current_sensors, SOURCE_AT)
#endif
#ifdef CONFIG_GAUGEWAY_SUPPLIED_CURRENT
        {.read = gw_supplied_current_read, .context = &supplied},
#endif
};
#endif

static void open_currents(gw_sensors* sensors) {
#if CHIP_COUNT > 0
  /* A failure comes again with the first sample, which reports it. */
  ARRAY_FOR_EACH_PTR(chips, chip) {
    gw_ina_probe(chip, k_uptime_get_32());
  }
#endif
#if SOURCE_COUNT > 0
  sensors->currents = sources;
  sensors->current_count = ARRAY_SIZE(sources);
#endif
}

#if SOURCE_IS(reference)
static bool read_millivolts(void* context, int32_t* mv) {
  struct sensor_value value = {0};
  const struct device* sensor = DEVICE_DT_GET(DT_PHANDLE(BATTERY, reference_sensor));
  if (!read_sensor(sensor, SENSOR_CHAN_VOLTAGE, &value)) return false;
  *mv = (int32_t)sensor_value_to_milli(&value);
  return true;
}
#elif SOURCE_IS(shunt_monitor)
static bool read_millivolts(void* context, int32_t* mv) {
  gw_ina_reading reading = {0};
  if (gw_ina_read(&chips[0], k_uptime_get_32(), &reading) != GW_SENSOR_OK) return false;
  *mv = reading.bus_mv;
  return true;
}
#endif

static void open_voltage(gw_sensors* sensors) {
  static gw_voltage voltage = {
      .source = SOURCE_IS(divider) ? GW_VOLTAGE_DIVIDER : GW_VOLTAGE_SUPPLY,
      .total_ohm = DT_PROP_OR(BATTERY, full_ohms, 0),
      .lower_ohm = DT_PROP_OR(BATTERY, output_ohms, 0),
      .gain_ppm = DT_PROP(BATTERY, voltage_gain_ppm),
      .offset_mv = (int16_t)DT_PROP(BATTERY, voltage_offset_millivolt)};
#if SOURCE_IS(reference) || SOURCE_IS(shunt_monitor)
  voltage.adc = (gw_adc){.read = read_millivolts,
                         .full_scale_mv = UINT16_MAX,
                         .samples = SOURCE_IS(reference) ? DT_PROP(BATTERY, adc_samples) : 1};
#elif HAS_CHANNEL(voltage)
  static struct channel channel = {ADC_DT_SPEC_GET_BY_NAME(BATTERY, voltage)};
  voltage.adc = open_channel(&channel);
#endif
  sensors->voltage = &voltage;
}

#if BATTERY_HAS(die_sensor)
#define DIE DT_PHANDLE(BATTERY, die_sensor)

static bool read_die(void* context, int32_t* centi_c) {
  struct sensor_value value = {0};
  if (!read_sensor(DEVICE_DT_GET(DIE), SENSOR_CHAN_DIE_TEMP, &value)) return false;
  *centi_c = (int32_t)sensor_value_to_centi(&value);
  return true;
}

static void open_die(gw_sensors* sensors) {
  static gw_sdk_die die = {.read = read_die};
  sensors->die = gw_sdk_die_init(&die, (int16_t)DT_PROP(BATTERY, die_offset_centi_celsius));
#if SOURCE_IS(reference) && DT_NODE_HAS_PROP(DIE, ts_cal2_addr)
  const uint16_t code[] = {sys_read16(DT_PROP(DIE, ts_cal1_addr)),
                           sys_read16(DT_PROP(DIE, ts_cal2_addr))};
  const int16_t centi_c[] = {DT_PROP(DIE, ts_cal1_temp) * 100, DT_PROP(DIE, ts_cal2_temp) * 100};
  const uint16_t assumed_mv = adc_ref_internal(DEVICE_DT_GET(DT_IO_CHANNELS_CTLR(DIE)));
  if (!gw_sdk_die_follow_rail(&die, code, centi_c, assumed_mv, sensors->voltage)) {
    LOG_ERR("The die sensor has no factory calibration, and is not used");
    sensors->die = NULL;
  }
#endif
}
#endif

#if HAS_CHANNEL(ntc)
static void open_ntc(gw_sensors* sensors) {
  static struct channel channel = {ADC_DT_SPEC_GET_BY_NAME(BATTERY, ntc)};
  static gw_ntc ntc = {.nominal_ohm = DT_PROP(BATTERY, ntc_nominal_ohms),
                       .series_ohm = DT_PROP(BATTERY, ntc_series_ohms),
                       .beta_k = DT_PROP(BATTERY, ntc_beta),
                       .supply_mv = DT_PROP(BATTERY, ntc_supply_millivolt),
                       .high_side = DT_PROP(BATTERY, ntc_high_side)};
  ntc.adc = open_channel(&channel);
  sensors->ntc = &ntc;
}
#endif

#if BATTERY_HAS(chrg_gpios)
static const struct gpio_dt_spec pins[] = {GPIO_DT_SPEC_GET(BATTERY, chrg_gpios),
                                           GPIO_DT_SPEC_GET(BATTERY, stdby_gpios)};
static struct k_sem* edges;

static void on_edge(const struct device* port, struct gpio_callback* callback, uint32_t mask) {
  k_sem_give(edges);
}

static bool read_pins(void* context, bool* chrg_low, bool* stdby_low) {
  const int chrg = gpio_pin_get_dt(&pins[0]);
  const int stdby = gpio_pin_get_dt(&pins[1]);
  *chrg_low = chrg > 0;
  *stdby_low = stdby > 0;
  return chrg >= 0 && stdby >= 0;
}

static void open_charger(gw_sensors* sensors, struct k_sem* charger_edge) {
  static gw_tp4056 charger = {.read = read_pins};
  static struct gpio_callback callbacks[ARRAY_SIZE(pins)];
  edges = charger_edge;
  ARRAY_FOR_EACH(pins, i) {
    if (!gpio_is_ready_dt(&pins[i]) || gpio_pin_configure_dt(&pins[i], GPIO_INPUT) != 0) {
      LOG_ERR("Charger pin %d cannot be an input; check the overlay", pins[i].pin);
      return;
    }
    gpio_init_callback(&callbacks[i], on_edge, BIT(pins[i].pin));
    if (gpio_add_callback_dt(&pins[i], &callbacks[i]) != 0 ||
        gpio_pin_interrupt_configure_dt(&pins[i], GPIO_INT_EDGE_BOTH) != 0) {
      LOG_WRN("Charger pin %d has no interrupt, so a missing cell may look full", pins[i].pin);
    }
  }
  sensors->charger = &charger;
}
#endif

gw_sensors gaugeway_open_sensors(struct k_sem* charger_edge) {
  gw_sensors sensors = {0};
  open_currents(&sensors);
  open_voltage(&sensors);
#if BATTERY_HAS(die_sensor)
  open_die(&sensors);
#endif
#if HAS_CHANNEL(ntc)
  open_ntc(&sensors);
#endif
#if BATTERY_HAS(chrg_gpios)
  open_charger(&sensors, charger_edge);
#endif
  return sensors;
}
