#pragma once

/* The battery that menuconfig describes. After gw_battery_init() has returned, any task may ask; an
 * interrupt may not. A reading is taken on demand, and serves both calls for 30 s. */

#include <stdint.h>

#include "esp_err.h"

#ifdef __cplusplus
extern "C" {
#endif

/* With a battery it claims ADC1, and passes on that driver's errors: ESP_ERR_NOT_FOUND if the unit
 * is in use, ESP_ERR_NOT_SUPPORTED if the chip has no calibration. Once it has succeeded, another
 * call does nothing. */
esp_err_t gw_battery_init(void);

/* Each writes its result only with ESP_OK. ESP_ERR_INVALID_STATE: not initialised.
 * ESP_ERR_INVALID_RESPONSE: the ADC clips, or no cell has that voltage. ESP_FAIL: the conversion
 * failed. With no battery the percentage is 100, and the voltage gives ESP_ERR_NOT_SUPPORTED. */
esp_err_t gw_battery_percent(uint8_t* percent);
esp_err_t gw_battery_millivolts(int32_t* millivolts);

#ifdef __cplusplus
}
#endif
