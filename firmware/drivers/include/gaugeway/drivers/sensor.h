#pragma once

/* What every driver shares. No driver waits, allocates or keeps a global. Calls on one object must
 * not overlap. A call writes its result only when it returns GW_SENSOR_OK. `now_ms` is any
 * millisecond clock that never steps back; it may wrap. */

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef uint8_t gw_sensor_status;
enum {
  GW_SENSOR_OK = 0,
  GW_SENSOR_BAD_CONFIG = 1,
  GW_SENSOR_READ_FAILED = 2,
  GW_SENSOR_OUT_OF_RANGE = 3,
  GW_SENSOR_OPEN = 4,
  GW_SENSOR_SHORTED = 5,
  GW_SENSOR_NO_ANSWER = 6,
  GW_SENSOR_BUS_ERROR = 7,
  GW_SENSOR_WRONG_CHIP = 8,
  GW_SENSOR_CHIP_FAULT = 9,
  GW_SENSOR_WAS_RESET = 10,
  GW_SENSOR_NOT_READY = 11,
  GW_SENSOR_STALE = 12
};

/* The cause and its remedy, in English. Never NULL. */
const char* gw_sensor_status_text(gw_sensor_status status);

/* One ADC channel. */
typedef struct gw_adc {
  /* Makes one conversion, or returns false. A slightly negative code counts as 0. */
  bool (*read)(void* context, int32_t* value);
  void* context;
  /* The input that would give the code 2^bits; if `bits` is 0, the input at which the ADC clips. */
  uint16_t full_scale_mv;
  uint8_t bits;    /* 8 to 24, or 0 if `read` gives calibrated millivolts instead of codes. */
  uint8_t samples; /* Conversions averaged for one reading; 0 means 1. */
} gw_adc;

#ifdef __cplusplus
}
#endif
