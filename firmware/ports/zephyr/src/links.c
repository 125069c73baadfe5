/* Advertising and pairing. */

#include <zephyr/bluetooth/bluetooth.h>
#include <zephyr/bluetooth/conn.h>
#include <zephyr/bluetooth/uuid.h>
#include <zephyr/logging/log.h>
#include <zephyr/settings/settings.h>

#include "port.h"

LOG_MODULE_DECLARE(gaugeway, CONFIG_GAUGEWAY_LOG_LEVEL);

#if CONFIG_GAUGEWAY_PAIRING_WINDOW_S > 0
static enum bt_security_err accept_pairing(struct bt_conn* conn,
                                           const struct bt_conn_pairing_feat* const features) {
  if (k_uptime_seconds() < CONFIG_GAUGEWAY_PAIRING_WINDOW_S) return BT_SECURITY_ERR_SUCCESS;
  LOG_WRN("Pairing refused: reset the board to allow it for %d s",
          CONFIG_GAUGEWAY_PAIRING_WINDOW_S);
  return BT_SECURITY_ERR_PAIR_NOT_ALLOWED;
}

static const struct bt_conn_auth_cb pairing = {.pairing_accept = accept_pairing};
#endif

void gaugeway_enable_radio(void) {
#if CONFIG_GAUGEWAY_PAIRING_WINDOW_S > 0
  if (bt_conn_auth_cb_register(&pairing) != 0) {
    LOG_ERR("The application has its own pairing callbacks, so the pairing window does not apply");
  }
#endif
  if (!IS_ENABLED(CONFIG_GAUGEWAY_ADVERTISE)) return;
  int error = bt_enable(NULL);
  if (error == 0 && IS_ENABLED(CONFIG_BT_SETTINGS)) error = settings_load_subtree("bt");
  if (error != 0 && error != -EALREADY) LOG_ERR("Bluetooth did not start: error %d", error);
}

#ifdef CONFIG_GAUGEWAY_ADVERTISE
#define INTERVAL BT_GAP_MS_TO_ADV_INTERVAL(CONFIG_GAUGEWAY_ADVERTISING_INTERVAL_MS)

static const struct bt_data advertisement[] = {
    BT_DATA_BYTES(BT_DATA_FLAGS, BT_LE_AD_GENERAL | BT_LE_AD_NO_BREDR),
    BT_DATA_BYTES(BT_DATA_UUID128_ALL, GAUGEWAY_SERVICE_UUID),
#ifdef CONFIG_GAUGEWAY_BATTERY_SERVICE
    BT_DATA_BYTES(BT_DATA_UUID16_SOME, BT_UUID_16_ENCODE(BT_UUID_BAS_VAL)),
#endif
};
static const struct bt_data scan_response[] = {
    BT_DATA(BT_DATA_NAME_COMPLETE, CONFIG_BT_DEVICE_NAME, sizeof CONFIG_BT_DEVICE_NAME - 1)};
BUILD_ASSERT(sizeof CONFIG_BT_DEVICE_NAME <= 30, "A scan response holds 29 bytes of name");

static void start_advertising(struct k_work* work) {
  static int last_error;
  if (!bt_is_ready()) return;
  const int error =
      bt_le_adv_start(BT_LE_ADV_PARAM(BT_LE_ADV_OPT_CONN, INTERVAL, INTERVAL, NULL), advertisement,
                      ARRAY_SIZE(advertisement), scan_response, ARRAY_SIZE(scan_response));
  if (error == 0 || error == -EALREADY) return;
  /* -ENOMEM is the usual answer while every link is taken. */
  if (error != -ENOMEM && error != last_error) LOG_WRN("Cannot advertise: error %d", error);
  last_error = error;
  k_work_schedule(k_work_delayable_from_work(work), K_SECONDS(5));
}

static K_WORK_DELAYABLE_DEFINE(advertising, start_advertising);

/* The stack's callbacks must not wait for the controller, so a work item does. */
void gaugeway_advertise(void) {
  k_work_reschedule(&advertising, K_NO_WAIT);
}

static void on_connected(struct bt_conn* conn, uint8_t error) {
  gaugeway_advertise();
}

/* At `disconnected` the link's object is not yet free for the next advertisement. */
BT_CONN_CB_DEFINE(gaugeway_links) = {.connected = on_connected, .recycled = gaugeway_advertise};
#else
void gaugeway_advertise(void) {}
#endif
