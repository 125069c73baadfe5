#pragma once

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Holds any line. */
#define GW_LINE_SIZE 160

/* Writes a telemetry packet as the serial line that `gaugeway import` reads, with a NUL and no
 * newline. Returns its length; or 0, for a packet that does not decode or too small a buffer. */
size_t gw_serial_line(const uint8_t* packet, size_t size, char* out, size_t capacity);

#ifdef __cplusplus
}
#endif
