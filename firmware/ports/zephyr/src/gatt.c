/* The GATT services. Notifications go out from the system work queue, where the stack never waits
 * for a buffer, so a gateway that stalls delays neither the samples nor another gateway. */

#include <string.h>
#include <zephyr/bluetooth/conn.h>
#include <zephyr/bluetooth/gatt.h>

#include "gaugeway/monitor/properties.h"
#include "port.h"

BUILD_ASSERT(CONFIG_BT_L2CAP_TX_MTU >= 37 && CONFIG_BT_BUF_ACL_RX_SIZE >= 41,
             "A packet needs BT_L2CAP_TX_MTU of 37 and BT_BUF_ACL_RX_SIZE of 41, or more");

#define READ (IS_ENABLED(CONFIG_GAUGEWAY_BONDING) ? BT_GATT_PERM_READ_ENCRYPT : BT_GATT_PERM_READ)
#define WRITE \
  (IS_ENABLED(CONFIG_GAUGEWAY_BONDING) ? BT_GATT_PERM_WRITE_ENCRYPT : BT_GATT_PERM_WRITE)
#define UUID(number) BT_UUID_DECLARE_128(GAUGEWAY_UUID(number))
#define NOTIFY_HEADER_SIZE 3
#define EMPTY_PACKET_SIZE 20
#define RETRY K_MSEC(20)
/* A link's share of the buffers, which leaves one for a response. */
#define MOST_IN_FLIGHT MAX(1, (CONFIG_BT_ATT_TX_COUNT - 1) / CONFIG_BT_MAX_CONN)

/* Under the lock, but for the atomics. */
struct link {
  atomic_t in_flight;
  atomic_t packet_due;
  int16_t level_sent;
  /* A long read continues with the value that it began with. */
  uint8_t packet_size;
  uint8_t packet[GW_MAX_PACKET_SIZE];
  uint8_t totals[GW_TOTALS_SIZE];
#ifndef CONFIG_GAUGEWAY_HISTORY_NONE
  gw_transfer transfer;
#endif
};
static struct link links[CONFIG_BT_MAX_CONN];

static void pump(struct k_work* work);
static K_WORK_DELAYABLE_DEFINE(pumping, pump);

static struct link* link_of(struct bt_conn* conn) {
  return &links[bt_conn_index(conn)];
}

static ssize_t read_packet(struct bt_conn* conn, const struct bt_gatt_attr* attr, void* out,
                           uint16_t size, uint16_t offset) {
  /* The stack itself may read, with no link. */
  if (conn == NULL) return BT_GATT_ERR(BT_ATT_ERR_UNLIKELY);
  struct link* link = link_of(conn);
  if (offset == 0 || link->packet_size == 0) {
    gaugeway_lock();
    memcpy(link->packet, gaugeway_state.packet, sizeof link->packet);
    link->packet_size = MAX(gaugeway_state.packet_size, EMPTY_PACKET_SIZE);
    gaugeway_unlock();
  }
  return bt_gatt_attr_read(conn, attr, out, size, offset, link->packet, link->packet_size);
}

static bool encode(size_t (*encoder)(const gw_service*, uint8_t*, size_t), uint8_t* out,
                   size_t size) {
  gaugeway_lock();
  const gw_service* service = &gaugeway_state.service;
  const bool done = service->gauge != NULL && encoder(service, out, size) == size;
  gaugeway_unlock();
  return done;
}

static ssize_t read_info(struct bt_conn* conn, const struct bt_gatt_attr* attr, void* out,
                         uint16_t size, uint16_t offset) {
  uint8_t info[GW_INFO_SIZE];
  if (!encode(gw_service_info, info, sizeof info)) return BT_GATT_ERR(BT_ATT_ERR_UNLIKELY);
  return bt_gatt_attr_read(conn, attr, out, size, offset, info, sizeof info);
}

static ssize_t read_totals(struct bt_conn* conn, const struct bt_gatt_attr* attr, void* out,
                           uint16_t size, uint16_t offset) {
  if (conn == NULL) return BT_GATT_ERR(BT_ATT_ERR_UNLIKELY);
  uint8_t* totals = link_of(conn)->totals;
  if ((offset == 0 || totals[0] == 0) && !encode(gw_service_totals, totals, GW_TOTALS_SIZE)) {
    return BT_GATT_ERR(BT_ATT_ERR_UNLIKELY);
  }
  return bt_gatt_attr_read(conn, attr, out, size, offset, totals, GW_TOTALS_SIZE);
}

#ifndef CONFIG_GAUGEWAY_HISTORY_NONE
static ssize_t write_request(struct bt_conn* conn, const struct bt_gatt_attr* attr,
                             const void* data, uint16_t size, uint16_t offset, uint8_t flags) {
  if (conn == NULL) return BT_GATT_ERR(BT_ATT_ERR_UNLIKELY);
  if (offset != 0) return BT_GATT_ERR(BT_ATT_ERR_INVALID_OFFSET);
  const bool subscribed = bt_gatt_is_subscribed(conn, attr, BT_GATT_CCC_NOTIFY);
  gaugeway_lock();
  const uint8_t error =
      gw_transfer_request(&link_of(conn)->transfer, gaugeway_state.service.history,
                          k_uptime_get_32(), subscribed, data, size);
  gaugeway_unlock();
  if (error != 0) return BT_GATT_ERR(error);
  k_work_reschedule(&pumping, K_NO_WAIT);
  return size;
}
#endif

/* Gateways cache handles, so telemetry stays first and what is optional last. */
/* clang-format off */
BT_GATT_SERVICE_DEFINE(gaugeway_service,
    BT_GATT_PRIMARY_SERVICE(UUID(1)),
    BT_GATT_CHARACTERISTIC(UUID(2), BT_GATT_CHRC_READ | BT_GATT_CHRC_NOTIFY, READ, read_packet,
                           NULL, NULL),
    BT_GATT_CCC(NULL, READ | WRITE),
    BT_GATT_CHARACTERISTIC(UUID(3), BT_GATT_CHRC_READ, READ, read_info, NULL, NULL),
    BT_GATT_CHARACTERISTIC(UUID(5), BT_GATT_CHRC_READ, READ, read_totals, NULL, NULL),
    /* The stack checks a notification against the permission to read. */
    IF_DISABLED(CONFIG_GAUGEWAY_HISTORY_NONE, (
    BT_GATT_CHARACTERISTIC(UUID(4), BT_GATT_CHRC_WRITE | BT_GATT_CHRC_NOTIFY, READ | WRITE, NULL,
                           write_request, NULL),
    BT_GATT_CCC(NULL, READ | WRITE),)));
/* clang-format on */
#define PACKET_VALUE (&gaugeway_service.attrs[2])
#define HISTORY_VALUE (&gaugeway_service.attrs[9])

static void on_sent(struct bt_conn* conn, void* unused) {
  atomic_t* in_flight = &link_of(conn)->in_flight;
  if (atomic_get(in_flight) > 0) atomic_dec(in_flight);
  k_work_reschedule(&pumping, K_NO_WAIT);
}

/* False means later: the pump then runs again by itself. Any other failure drops the value. */
static bool notify(struct bt_conn* conn, const struct bt_gatt_attr* attr, const void* data,
                   size_t size) {
  atomic_t* in_flight = &link_of(conn)->in_flight;
  if (atomic_get(in_flight) >= MOST_IN_FLIGHT) return false;
  struct bt_gatt_notify_params value = {.attr = attr, .data = data, .len = size, .func = on_sent};
  atomic_inc(in_flight);
  const int error = bt_gatt_notify_cb(conn, &value);
  if (error != 0) atomic_dec(in_flight);
  if (error == -ENOMEM) k_work_schedule(&pumping, RETRY);
  return error != -ENOMEM;
}

static bool listens(struct bt_conn* conn, const struct bt_gatt_attr* attr) {
  return bt_gatt_is_subscribed(conn, attr, BT_GATT_CCC_NOTIFY);
}

#ifdef CONFIG_GAUGEWAY_BATTERY_SERVICE
static bool get_level(uint8_t* level) {
  gw_property_value pct = {0};
  const gw_gauge* gauge = gaugeway_lock();
  const bool known = gw_property_get(gauge, GW_PROPERTY_RELATIVE_SOC_PCT, &pct) == GW_PROPERTY_OK;
  gaugeway_unlock();
  *level = (uint8_t)pct.value;
  return known;
}

static ssize_t read_level(struct bt_conn* conn, const struct bt_gatt_attr* attr, void* out,
                          uint16_t size, uint16_t offset) {
  uint8_t level = 0;
  if (!get_level(&level)) return BT_GATT_ERR(BT_ATT_ERR_UNLIKELY);
  return bt_gatt_attr_read(conn, attr, out, size, offset, &level, sizeof level);
}

/* clang-format off */
BT_GATT_SERVICE_DEFINE(gaugeway_standard,
    BT_GATT_PRIMARY_SERVICE(BT_UUID_BAS),
    BT_GATT_CHARACTERISTIC(BT_UUID_BAS_BATTERY_LEVEL, BT_GATT_CHRC_READ | BT_GATT_CHRC_NOTIFY, READ,
                           read_level, NULL, NULL),
    BT_GATT_CCC(NULL, READ | WRITE));
/* clang-format on */

static void send_level(struct bt_conn* conn, struct link* link) {
  const struct bt_gatt_attr* attr = &gaugeway_standard.attrs[2];
  uint8_t level = 0;
  if (!listens(conn, attr) || !get_level(&level)) {
    link->level_sent = -1;
  } else if (level != link->level_sent && notify(conn, attr, &level, sizeof level)) {
    link->level_sent = level;
  }
}
#else
static void send_level(struct bt_conn* conn, struct link* link) {}
#endif

static void send_packet(struct bt_conn* conn, struct link* link) {
  const size_t size = gaugeway_state.packet_size;
  if (atomic_clear(&link->packet_due) == 0 || !listens(conn, PACKET_VALUE)) return;
  /* The stack would say -ENOMEM for ever. The gateway falls back to reading. */
  if (size + NOTIFY_HEADER_SIZE > bt_gatt_get_mtu(conn)) return;
  if (!notify(conn, PACKET_VALUE, gaugeway_state.packet, size)) atomic_set(&link->packet_due, 1);
}

static void send_history(struct bt_conn* conn, struct link* link) {
#ifndef CONFIG_GAUGEWAY_HISTORY_NONE
  static uint8_t frame[MIN(CONFIG_BT_L2CAP_TX_MTU - NOTIFY_HEADER_SIZE, GW_MAX_FRAME_SIZE)];
  if (!listens(conn, HISTORY_VALUE)) gw_transfer_reset(&link->transfer);
  while (atomic_get(&link->in_flight) < MOST_IN_FLIGHT) {
    const size_t size =
        gw_transfer_frame(&link->transfer, bt_gatt_get_mtu(conn), frame, sizeof frame);
    if (size == 0 || !notify(conn, HISTORY_VALUE, frame, size)) return;
    gw_transfer_sent(&link->transfer);
  }
#endif
}

static void serve(struct bt_conn* conn, void* unused) {
  struct bt_conn_info info = {0};
  if (bt_conn_get_info(conn, &info) != 0 || info.state != BT_CONN_STATE_CONNECTED) return;
  struct link* link = link_of(conn);
  send_packet(conn, link);
  send_level(conn, link);
  send_history(conn, link);
}

static void pump(struct k_work* work) {
  /* A sample may hold the lock through a flash erase, and the stack needs this queue. */
  if (k_mutex_lock(gaugeway_state.lock, K_NO_WAIT) != 0) {
    k_work_schedule(&pumping, RETRY);
    return;
  }
  bt_conn_foreach(BT_CONN_TYPE_LE, serve, NULL);
  gaugeway_unlock();
}

void gaugeway_publish(void) {
  ARRAY_FOR_EACH_PTR(links, link) {
    atomic_set(&link->packet_due, 1);
  }
  k_work_reschedule(&pumping, K_NO_WAIT);
}

static void on_connected(struct bt_conn* conn, uint8_t error) {
  struct link* link = link_of(conn);
  gaugeway_lock();
  memset(link, 0, sizeof *link);
  link->level_sent = -1;
  gaugeway_unlock();
}

BT_CONN_CB_DEFINE(gaugeway_gatt) = {.connected = on_connected};
