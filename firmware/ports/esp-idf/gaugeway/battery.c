#include "gaugeway/battery.h"

#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "freertos/semphr.h"
#include "gaugeway/lazy_battery.h"
#include "sdkconfig.h"

static gw_lazy_battery battery;
static StaticSemaphore_t lock_memory;
static SemaphoreHandle_t lock; /* NULL until initialised. */

#if CONFIG_GAUGEWAY_BATTERY_ADC

#include "esp_adc/adc_cali.h"
#include "esp_adc/adc_cali_scheme.h"
#include "esp_adc/adc_oneshot.h"

#define CHANNEL ((adc_channel_t)CONFIG_GAUGEWAY_BATTERY_ADC_CHANNEL)
#define HIGHEST_CODE 4095

static adc_oneshot_unit_handle_t unit;
static adc_cali_handle_t calibration;

static bool read_pin_mv(void* context, int32_t* value) {
  (void)context;
  int mv = 0;
  if (adc_oneshot_get_calibrated_result(unit, calibration, CHANNEL, &mv) != ESP_OK) return false;
  *value = mv;
  return true;
}

static esp_err_t calibrate(int* clipping_mv) {
  const adc_cali_curve_fitting_config_t config = {.unit_id = ADC_UNIT_1,
                                                  .chan = CHANNEL,
                                                  .atten = ADC_ATTEN_DB_12,
                                                  .bitwidth = ADC_BITWIDTH_12};
  esp_err_t error = adc_cali_create_scheme_curve_fitting(&config, &calibration);
  if (error != ESP_OK) return error;
  error = adc_cali_raw_to_voltage(calibration, HIGHEST_CODE, clipping_mv);
  if (error != ESP_OK) adc_cali_delete_scheme_curve_fitting(calibration);
  return error;
}

static esp_err_t open_battery(void) {
  const adc_oneshot_unit_init_cfg_t unit_config = {.unit_id = ADC_UNIT_1};
  const adc_oneshot_chan_cfg_t channel = {.atten = ADC_ATTEN_DB_12, .bitwidth = ADC_BITWIDTH_12};
  esp_err_t error = adc_oneshot_new_unit(&unit_config, &unit);
  if (error != ESP_OK) return error;
  int clipping_mv = 0;
  error = adc_oneshot_config_channel(unit, CHANNEL, &channel);
  if (error == ESP_OK) error = calibrate(&clipping_mv);
  if (error != ESP_OK) {
    adc_oneshot_del_unit(unit);
    return error;
  }
  const gw_adc adc = {.read = read_pin_mv, .full_scale_mv = (uint16_t)clipping_mv};
  gw_lazy_battery_init(&battery, &adc, CONFIG_GAUGEWAY_BATTERY_DIVIDER_X100);
  return ESP_OK;
}

#else

static esp_err_t open_battery(void) {
  gw_lazy_battery_init_absent(&battery);
  return ESP_OK;
}

#endif

esp_err_t gw_battery_init(void) {
  if (lock != NULL) return ESP_OK;
  const esp_err_t error = open_battery();
  if (error == ESP_OK) lock = xSemaphoreCreateMutexStatic(&lock_memory);
  return error;
}

static esp_err_t get_level(const void* result, gw_battery_level* level) {
  if (result == NULL) return ESP_ERR_INVALID_ARG;
  if (lock == NULL) return ESP_ERR_INVALID_STATE;
  xSemaphoreTake(lock, portMAX_DELAY);
  const gw_sensor_status status =
      gw_lazy_battery_level(&battery, (uint64_t)esp_timer_get_time() / 1000, level);
  xSemaphoreGive(lock);
  if (status == GW_SENSOR_OK) return ESP_OK;
  return status == GW_SENSOR_OUT_OF_RANGE ? ESP_ERR_INVALID_RESPONSE : ESP_FAIL;
}

esp_err_t gw_battery_percent(uint8_t* percent) {
  gw_battery_level level = {0};
  const esp_err_t error = get_level(percent, &level);
  if (error == ESP_OK) *percent = level.percent;
  return error;
}

esp_err_t gw_battery_millivolts(int32_t* millivolts) {
  gw_battery_level level = {0};
  const esp_err_t error = get_level(millivolts, &level);
  if (error != ESP_OK) return error;
  if (!level.has_battery) return ESP_ERR_NOT_SUPPORTED;
  *millivolts = level.voltage_mv;
  return ESP_OK;
}
