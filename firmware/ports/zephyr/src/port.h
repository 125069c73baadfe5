#pragma once

#include <zephyr/devicetree.h>
#include <zephyr/kernel.h>

#include "gaugeway/monitor/monitor.h"
#include "gaugeway/service.h"
#include "gaugeway/zephyr.h"

#define BATTERY DT_COMPAT_GET_ANY_STATUS_OKAY(gaugeway_battery)
#define BATTERY_HAS(property) DT_NODE_HAS_PROP(BATTERY, property)

BUILD_ASSERT(DT_NUM_INST_STATUS_OKAY(gaugeway_battery) == 1, "Enable one gaugeway,battery node");

/* A number that a narrower member would cut without a word. */
#define ASSERT_WITHIN(node, property, least, most)                       \
  BUILD_ASSERT((int32_t)DT_PROP_OR(node, property, least) >= (least) &&  \
                   (int32_t)DT_PROP_OR(node, property, least) <= (most), \
               #property " must be from " #least " to " #most)

/* What the threads share, under `lock`. */
struct gaugeway_state {
  struct k_mutex* lock;
  gw_service service; /* Its gauge is NULL before the start. */
  uint8_t packet[GW_MAX_PACKET_SIZE];
  size_t packet_size; /* 0 before the first sample. */
};
extern struct gaugeway_state gaugeway_state;

/* `charger_edge` is given on each edge of the charger's pins. */
gw_sensors gaugeway_open_sensors(struct k_sem* charger_edge);

/* A partition that cannot be opened gives a flash whose geometry fails. */
gw_flash gaugeway_open_flash(uint8_t partition_id);

void gaugeway_enable_radio(void);
void gaugeway_advertise(void);
/* Notifies the latest sample. It never blocks. */
void gaugeway_publish(void);
