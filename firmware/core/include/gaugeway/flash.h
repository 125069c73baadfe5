#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct gw_flash_geometry {
  uint32_t page_size;  /* The erase unit: a multiple of 128 bytes, from 512 bytes to 1 MiB. */
  uint32_t page_count; /* 2 to 1,024. */
  uint32_t write_size; /* The write unit: a power of two up to 64 bytes. */
  uint32_t endurance;  /* Erases that a page is rated for; at least 1,000. */
} gw_flash_geometry;

/* NOR flash that belongs to one gauge. Offsets count from its first page. Each callback returns
 * when the work is done, with false if it failed. */
typedef struct gw_flash {
  bool (*geometry)(void* context, gw_flash_geometry* geometry);
  /* Any offset and size. An ECC fault, as a torn write leaves, must return false and not trap. */
  bool (*read)(void* context, uint32_t offset, void* data, uint32_t size);
  /* Whole, aligned, erased write units within one page. `data` is in RAM and 8-byte aligned. */
  bool (*write)(void* context, uint32_t offset, const void* data, uint32_t size);
  /* Sets the one page at `offset` to 0xFF. */
  bool (*erase)(void* context, uint32_t offset, uint32_t size);
  void* context;
} gw_flash;

/* Private to the record. */
typedef struct gw_flash_log {
  const gw_flash* flash;
  uint32_t page_size;
  uint32_t next;
  uint32_t sequence;
  uint32_t save_cost_ms;
  uint32_t erase_cost_ms;
  uint32_t credit_ms;
  uint32_t since_save_ms;
  uint16_t page_count;
  uint16_t page;
  uint16_t erased_page;
  uint16_t kept_page;
  uint8_t slot_size;
  bool has_record;
} gw_flash_log;

#ifdef __cplusplus
}
#endif
