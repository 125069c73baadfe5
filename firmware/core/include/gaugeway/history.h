#pragma once

/* A ring of numbered samples, in RAM or in flash, that service.h serves to gateways. When it is
 * full, the oldest samples make room. Calls on one history and on its transfers must not overlap.
 */

#include <stddef.h>

#include "gaugeway/flash.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GW_HISTORY_MIN_RAM 512

typedef enum gw_history_status {
  GW_HISTORY_OK,
  GW_HISTORY_BAD_RAM,
  GW_HISTORY_BAD_FLASH,
  GW_HISTORY_FLASH_FAILED,
  GW_HISTORY_BAD_PACKET,
  GW_HISTORY_NO_NUMBERS,
  GW_HISTORY_NOT_OPEN
} gw_history_status;

/* The caller owns it; its members are private. */
typedef struct gw_history {
  uint64_t coder[8];
  uint64_t uptime_ms;
  const struct gw_history_medium* medium;
  const gw_flash* flash;
  uint8_t* ram;
  uint32_t log_id;
  uint32_t boot_id;
  uint32_t oldest;
  uint32_t next;
  uint32_t lost;
  uint32_t first_block;
  uint32_t last_block;
  uint32_t used;
  uint32_t block_size;
  uint32_t block_count;
  uint32_t capacity;
  uint32_t endurance;
  uint16_t page_blocks;
  uint8_t write_size;
} gw_history;

/* Begins an empty ring in `ram`, which must outlive it. `boot_id` must differ from boot to boot, as
 * a random number does: it names the log too. 0 is taken as 1. */
gw_history_status gw_history_open_ram(gw_history* history, void* ram, size_t size,
                                      uint32_t boot_id);

/* Continues the ring in `flash`, which must outlive it and share no page with the record. It notes
 * the boot there, and may block for erases. If there is no ring yet, `seed` names the new one. It
 * should be random: a gateway cannot tell a wiped ring from an earlier one of the same name. */
gw_history_status gw_history_open_flash(gw_history* history, const gw_flash* flash, uint32_t seed);

/* Give it gw_gauge_packet()'s bytes after each update, at least every 49 days. In flash it writes
 * at once, and may block for an erase. After GW_HISTORY_FLASH_FAILED the sample is lost, gateways
 * will see a gap, and the next call tries again. */
gw_history_status gw_history_add(gw_history* history, const uint8_t* packet, size_t size);

/* Each of these is 0 if the history is not open. */
uint32_t gw_history_log_id(const gw_history* history);
uint32_t gw_history_boot_id(const gw_history* history);  /* A ring in flash counts the boots. */
uint32_t gw_history_oldest(const gw_history* history);   /* The first number that it still has. */
uint32_t gw_history_next(const gw_history* history);     /* One more than the last number. */
uint32_t gw_history_capacity(const gw_history* history); /* About how many samples it holds. */
/* The shortest mean interval between samples at which the flash lasts ten years; 0 for RAM. */
uint32_t gw_history_least_interval_ms(const gw_history* history);

/* The meaning, and for a failure the remedy, in English. */
const char* gw_history_status_text(gw_history_status status);

#ifdef __cplusplus
}
#endif
