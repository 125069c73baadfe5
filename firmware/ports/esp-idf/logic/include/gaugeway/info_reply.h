#pragma once

/* The example's reply: #to/from/INFO/version/sensor/percent/interval/subscribed$ */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct gw_info_reply {
  const char* to;
  const char* from;
  const char* version;
  const char* sensor;
  bool has_percent; /* An unknown percentage leaves its field empty. */
  uint8_t percent;
  uint32_t interval_s;
  bool subscribed;
} gw_info_reply;

/* Writes the reply and a NUL, and returns its length. Returns 0, and leaves an empty string, if it
 * does not fit, the percentage is over 100, or a text is NULL or has '#', '/', '$' or anything but
 * printable ASCII. */
size_t gw_info_reply_format(const gw_info_reply* reply, char* out, size_t capacity);

#ifdef __cplusplus
}
#endif
