#include <zephyr/drivers/flash.h>
#include <zephyr/storage/flash_map.h>

#include "port.h"

static bool geometry(void* context, gw_flash_geometry* out) {
  const struct flash_area* area = context;
  if (area == NULL || flash_area_erased_val(area) != 0xFF) return false;
  const struct device* device = flash_area_get_device(area);
  struct flash_pages_info page = {0};
  size_t page_size = 0;
  /* Pages of mixed sizes, or one shared with a neighbour, would be erased with the wrong data. */
  for (size_t at = 0; at < area->fa_size; at += page_size) {
    const off_t offset = area->fa_off + (off_t)at;
    if (flash_get_page_info_by_offs(device, offset, &page) != 0 || page.start_offset != offset ||
        (at != 0 && page.size != page_size)) {
      return false;
    }
    page_size = page.size;
  }
  if (page_size == 0) return false;
  *out = (gw_flash_geometry){.page_size = page_size,
                             .page_count = area->fa_size / page_size,
                             .write_size = flash_area_align(area),
                             .endurance = DT_PROP(BATTERY, flash_endurance)};
  return true;
}

static bool read_bytes(void* context, uint32_t offset, void* data, uint32_t size) {
  return flash_area_read(context, offset, data, size) == 0;
}

static bool write_bytes(void* context, uint32_t offset, const void* data, uint32_t size) {
  return flash_area_write(context, offset, data, size) == 0;
}

/* Flattening also serves memories that have no erase command. */
static bool erase_page(void* context, uint32_t offset, uint32_t size) {
  return flash_area_flatten(context, offset, size) == 0;
}

gw_flash gaugeway_open_flash(uint8_t partition_id) {
  const struct flash_area* area = NULL;
  if (flash_area_open(partition_id, &area) != 0) area = NULL;
  return (gw_flash){geometry, read_bytes, write_bytes, erase_page, (void*)area};
}
