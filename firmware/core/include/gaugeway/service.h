#pragma once

/* The information, totals and history characteristics, for any BLE stack. Calls must not overlap
 * those on the gauge or the history that they read. */

#include "gaugeway/bank.h"
#include "gaugeway/history.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GW_INFO_SIZE 27
#define GW_TOTALS_SIZE 75
#define GW_MIN_MTU 23
#define GW_MAX_FRAME_SIZE 512

/* The ATT errors of gw_transfer_request(). */
#define GW_ATT_REQUEST_NOT_SUPPORTED 0x06
#define GW_ATT_INVALID_LENGTH 0x0D
#define GW_ATT_NOT_SUBSCRIBED 0xFD
#define GW_ATT_OUT_OF_RANGE 0xFF

/* What a device says of itself. Zero is unknown. None of it may change within a boot. */
typedef struct gw_service {
  const gw_gauge* gauge;     /* Required. */
  const gw_bank* bank;       /* The gauge's, or NULL. */
  const gw_history* history; /* NULL, or one that failed to open, offers none. */
  uint32_t boot_id;          /* An open history's own takes its place. */
  uint32_t interval_ms;      /* Between samples. */
  uint32_t visit_every_s;    /* Asks gateways to stay away for this long between visits. */
  uint8_t firmware_major;
  uint8_t firmware_minor;
  uint8_t firmware_patch;
  bool has_totals; /* The totals characteristic is offered. */
  bool has_current_sensor;
} gw_service;

/* Each writes its characteristic's value and returns its size, or 0 if `capacity` is too small. The
 * totals are those of the gauge's last update. */
size_t gw_service_info(const gw_service* service, uint8_t* out, size_t capacity);
size_t gw_service_totals(const gw_service* service, uint8_t* out, size_t capacity);

/* One connection's reply. The caller owns it; its members are private. All zeros is idle. */
typedef struct gw_transfer {
  uint64_t sent[28];
  uint64_t offered[28];
  const gw_history* history;
  bool has_offer;
} gw_transfer;

/* Makes it idle. Call it when its link ends or unsubscribes. */
void gw_transfer_reset(gw_transfer* transfer);

/* Takes what was written to the history characteristic, as it arrives: `now_ms` is the gauge's
 * clock at this moment. Returns 0 and replaces any reply under way, or returns an ATT error and
 * changes nothing. It touches no flash. `history` may be NULL, which refuses every request. */
uint8_t gw_transfer_request(gw_transfer* transfer, const gw_history* history, uint32_t now_ms,
                            bool subscribed, const uint8_t* data, size_t size);

/* Whether there is a frame to send. */
bool gw_transfer_active(const gw_transfer* transfer);

/* Writes the next notification and returns its size: at most `capacity`, and `mtu` less 3. Returns
 * 0 if the transfer is idle, or if that leaves under 20 bytes. It may read flash. It does not move
 * on, so if the stack cannot take the frame, call it again later. */
size_t gw_transfer_frame(gw_transfer* transfer, uint16_t mtu, uint8_t* out, size_t capacity);

/* The stack took the last frame. It does nothing if a request or a reset has come since, so a lock
 * need not be held while the stack sends. */
void gw_transfer_sent(gw_transfer* transfer);

#ifdef __cplusplus
}
#endif
