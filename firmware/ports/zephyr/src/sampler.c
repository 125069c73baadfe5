/* Start-up, and the thread that takes the samples. */

#include <zephyr/logging/log.h>
#include <zephyr/random/random.h>

#include "gaugeway/drivers/ina.h"
#include "gaugeway/model.h"
#include "gaugeway/monitor/line.h"
#include "port.h"

LOG_MODULE_REGISTER(gaugeway, CONFIG_GAUGEWAY_LOG_LEVEL);

#define PROFILE UTIL_CAT(gw_profile_, DT_STRING_TOKEN(BATTERY, profile))
#define PARTITION(property) DT_FIXED_PARTITION_ID(DT_PHANDLE(BATTERY, property))
#define PACKET_VERSION (IS_ENABLED(CONFIG_GAUGEWAY_HEALTH) ? 4 : 3)
/* A shunt monitor has converted by then, and the charger's pins have settled. */
#define FIRST_SAMPLE_MS (GW_INA_CONVERSION_MS + 100)

ASSERT_WITHIN(BATTERY, series_cells, 1, 255);
#if BATTERY_HAS(record_partition) && BATTERY_HAS(history_partition)
BUILD_ASSERT(PARTITION(record_partition) != PARTITION(history_partition),
             "record-partition and history-partition must differ");
#endif

extern const gw_profile PROFILE;

static K_MUTEX_DEFINE(lock);
static K_SEM_DEFINE(charger_edge, 0, 1);
static K_THREAD_STACK_DEFINE(stack, CONFIG_GAUGEWAY_STACK_SIZE);
static struct k_thread thread;
static atomic_t active;

struct gaugeway_state gaugeway_state = {.lock = &lock};
static struct gaugeway_settings settings;
static gw_gauge gauge;
static gw_bank bank;
static gw_record record;
static gw_history history;
static gw_monitor monitor;
static bool keeps_record;

const gw_gauge* gaugeway_lock(void) {
  k_mutex_lock(&lock, K_FOREVER);
  return &gauge;
}

void gaugeway_unlock(void) {
  k_mutex_unlock(&lock);
}

gw_bank* gaugeway_bank(void) {
  return IS_ENABLED(CONFIG_GAUGEWAY_BANK) ? &bank : NULL;
}

void gaugeway_note_activity(void) {
  atomic_set(&active, 1);
}

void gaugeway_calibrate(const gw_calibration* calibration) {
  gaugeway_lock();
  record.calibration = *calibration;
  gaugeway_unlock();
}

gw_record_status gaugeway_flush(void) {
  gaugeway_lock();
  const gw_record_status status =
      keeps_record ? gw_record_flush(&record, k_uptime_get_32()) : GW_RECORD_NOT_OPEN;
  gaugeway_unlock();
  return status;
}

static bool configure(void) {
  gw_config* config = &settings.gauge;
  config->profile = &PROFILE;
  config->capacity_mah = DT_PROP_OR(BATTERY, capacity_milliamp_hours, 0);
  config->series_cells = DT_PROP(BATTERY, series_cells);
  if (config->max_gap_s == 0) config->max_gap_s = gw_monitor_max_gap_s(CONFIG_GAUGEWAY_INTERVAL_MS);
  if (IS_ENABLED(CONFIG_GAUGEWAY_MODEL)) {
    static gw_model model;
    config->estimator = &gw_model_estimator;
    config->estimator_state = &model;
  }
  if (IS_ENABLED(CONFIG_GAUGEWAY_BANK)) {
    const gw_bank_error error = gw_bank_init(&bank, &settings.bank, config);
    if (error != GW_BANK_OK) {
      LOG_ERR("%s", gw_bank_error_text(error));
      return false;
    }
  }
  const gw_config_error error = gw_gauge_init(&gauge, config);
  if (error != GW_CONFIG_OK) LOG_ERR("%s", gw_config_error_text(error));
  return error == GW_CONFIG_OK;
}

static void open_record(void) {
#ifdef CONFIG_GAUGEWAY_RECORD
  static gw_flash flash;
  flash = gaugeway_open_flash(PARTITION(record_partition));
  const gw_record_status status = gw_record_open(&record, &flash, &gauge, gaugeway_bank());
  keeps_record = gw_record_interval_ms(&record) != 0;
  if (keeps_record) {
    LOG_INF("Record: %s", gw_record_status_text(status));
  } else {
    LOG_ERR("Record: %s", gw_record_status_text(status));
  }
#endif
}

static __maybe_unused const gw_history* open_history(uint32_t boot_id) {
  gw_history_status status = GW_HISTORY_NOT_OPEN;
#if defined(CONFIG_GAUGEWAY_HISTORY_RAM)
  static __noinit uint8_t ram[KB(CONFIG_GAUGEWAY_HISTORY_RAM_KIB)];
  status = gw_history_open_ram(&history, ram, sizeof ram, boot_id);
#elif defined(CONFIG_GAUGEWAY_HISTORY_FLASH)
  static gw_flash flash;
  flash = gaugeway_open_flash(PARTITION(history_partition));
  status = gw_history_open_flash(&history, &flash, boot_id);
#endif
  if (status != GW_HISTORY_OK) {
    LOG_ERR("History: %s", gw_history_status_text(status));
    return NULL;
  }
  const uint32_t least_ms = gw_history_least_interval_ms(&history);
  if (least_ms > CONFIG_GAUGEWAY_INTERVAL_MS) {
    LOG_WRN("History: the flash lasts ten years only at %u ms a sample; enlarge its partition",
            least_ms);
  }
  return &history;
}

static void open_service(void) {
  gw_service service = {.gauge = &gauge,
                        .bank = gaugeway_bank(),
                        .interval_ms = CONFIG_GAUGEWAY_INTERVAL_MS,
                        .firmware_major = GAUGEWAY_MAJOR,
                        .firmware_minor = GAUGEWAY_MINOR,
                        .firmware_patch = GAUGEWAY_PATCH,
                        .has_totals = true,
                        .has_current_sensor = monitor.sensors.current_count > 0};
#ifdef CONFIG_GAUGEWAY_BLE
  service.boot_id = sys_rand32_get();
#ifndef CONFIG_GAUGEWAY_HISTORY_NONE
  service.history = open_history(service.boot_id);
  if (service.history != NULL) service.visit_every_s = CONFIG_GAUGEWAY_VISIT_EVERY_S;
#endif
#endif
  gaugeway_lock();
  gaugeway_state.service = service;
  gaugeway_unlock();
}

static void report_sensors(uint32_t changed) {
  for (unsigned i = 0; i < GW_MONITOR_SENSORS; ++i) {
    if ((changed & BIT(i)) == 0) continue;
    LOG_WRN("%s: %s", gw_monitor_sensor_name(i), gw_sensor_status_text(monitor.status[i]));
  }
}

static void keep(uint32_t now_ms) {
  if (IS_ENABLED(CONFIG_GAUGEWAY_BLE) && !IS_ENABLED(CONFIG_GAUGEWAY_HISTORY_NONE) &&
      gaugeway_state.service.history != NULL) {
    static gw_history_status last;
    const gw_history_status status =
        gw_history_add(&history, gaugeway_state.packet, gaugeway_state.packet_size);
    if (status != last) LOG_WRN("History: %s", gw_history_status_text(status));
    last = status;
  }
  if (IS_ENABLED(CONFIG_GAUGEWAY_RECORD) && keeps_record &&
      gw_record_update(&record, now_ms) == GW_RECORD_FLASH_FAILED) {
    LOG_ERR("Record: %s", gw_record_status_text(GW_RECORD_FLASH_FAILED));
  }
}

static void sample(void) {
  struct gaugeway_state* state = &gaugeway_state;
  gaugeway_lock();
  const uint32_t now_ms = k_uptime_get_32();
  monitor.active = atomic_clear(&active) != 0;
  const uint32_t changed = gw_monitor_sample(&monitor, now_ms);
  state->packet_size = gw_gauge_packet(&gauge, PACKET_VERSION, state->packet, sizeof state->packet);
  keep(now_ms);
  gaugeway_unlock();

  if (IS_ENABLED(CONFIG_GAUGEWAY_BLE)) gaugeway_publish();
  report_sensors(changed);
  if (IS_ENABLED(CONFIG_GAUGEWAY_SERIAL)) {
    /* Only this thread writes the packet, so it reads it without the lock. */
    char line[GW_LINE_SIZE];
    gw_serial_line(state->packet, state->packet_size, line, sizeof line);
    printk("%s\n", line);
  }
  if (settings.on_sample != NULL) settings.on_sample();
}

static void run(void* unused1, void* unused2, void* unused3) {
  int64_t due_ms = k_uptime_get() + FIRST_SAMPLE_MS;
  for (;;) {
    do {
      gw_monitor_watch_charger(&monitor, k_uptime_get_32());
    } while (k_sem_take(&charger_edge, K_TIMEOUT_ABS_MS(due_ms)) == 0 && k_uptime_get() < due_ms);
    sample();
    due_ms = gw_monitor_next_due(due_ms, k_uptime_get(), CONFIG_GAUGEWAY_INTERVAL_MS);
  }
}

int gaugeway_start(const struct gaugeway_settings* wanted) {
  static bool started;
  gaugeway_lock();
  int error = -EALREADY;
  if (!started) {
    settings = wanted != NULL ? *wanted : (struct gaugeway_settings){0};
    started = configure();
    error = started ? 0 : -EINVAL;
  }
  if (error == 0) open_record();
  gaugeway_unlock();
  if (error != 0) return error;

  /* Before the boot id is drawn: an ESP32's random numbers come from its radio. */
  if (IS_ENABLED(CONFIG_GAUGEWAY_BLE)) gaugeway_enable_radio();
  monitor = (gw_monitor){.gauge = &gauge,
                         .sensors = gaugeway_open_sensors(&charger_edge),
                         .calibration = &record.calibration};
  open_service();
  k_thread_create(&thread, stack, K_THREAD_STACK_SIZEOF(stack), run, NULL, NULL, NULL,
                  CONFIG_GAUGEWAY_THREAD_PRIORITY, 0, K_NO_WAIT);
  k_thread_name_set(&thread, "gaugeway");
  if (IS_ENABLED(CONFIG_GAUGEWAY_BLE)) gaugeway_advertise();
  return 0;
}
