// What the flash record holds, and when it is saved.

#include "gaugeway/record.h"

#include "core.hpp"
#include "gaugeway/protocol/crc.hpp"
#include "record_log.hpp"

namespace gaugeway::record {
namespace {

constexpr uint32_t kGaugeSize = 52;
constexpr uint32_t kBankSize = 56;
constexpr uint32_t kUrgentSize = 25;  // A change to these first bytes is saved early.
constexpr uint8_t kHasBank = 1;

struct Contents {
  gw_saved gauge;
  gw_calibration calibration;
  uint8_t parts;
  uint32_t gain_ppm;
  int32_t alternator_offset_ua;
  gw_bank_totals totals;
};

/// Moves little-endian fields into a payload or out of it, so that one list serves both ways.
class Cursor {
 public:
  Cursor(Payload& payload, bool writing) : at_(payload.bytes), writing_(writing) {}

  template <typename T>
  void field(T& value, uint32_t size = sizeof(T)) {
    value = static_cast<T>(move(static_cast<uint64_t>(value), size));
  }

  template <typename... T>
  void fields(T&... values) {
    (field(values), ...);
  }

  /// 48 bits hold 140 million Ah.
  void charge(int64_t& uah) {
    constexpr int64_t kLimit = (int64_t{1} << 47) - 1;
    uah = static_cast<int64_t>(move(core::clamp(uah, -kLimit, kLimit), 6) << 16) >> 16;
  }

 private:
  uint64_t move(uint64_t value, uint32_t size) {
    uint64_t stored = 0;
    for (uint32_t i = 0; i < size; ++i, ++at_) {
      if (writing_) *at_ = static_cast<uint8_t>(value >> 8 * i);
      stored |= uint64_t{*at_} << 8 * i;
    }
    return stored;
  }

  uint8_t* at_;
  bool writing_;
};

void transfer(Cursor cursor, Contents& c) {
  gw_saved& g = c.gauge;
  cursor.fields(g.rated_mah, g.series_cells, g.chemistry, c.parts, g.capacity_uah, g.charge_cycles,
                c.calibration.voltage_gain_ppm, c.calibration.current_offset_ua,
                c.calibration.voltage_offset_mv);
  cursor.fields(g.marks, g.reference_centi_pct, g.remaining_uah, g.equivalent_centi_cycles,
                g.cycle_remainder_uah);
  cursor.charge(g.since_full_uah);
  cursor.charge(g.since_reference_uah);
  if ((c.parts & kHasBank) == 0) return;
  gw_bank_totals& t = c.totals;
  cursor.fields(c.gain_ppm, c.alternator_offset_ua, t.charged_uwh, t.discharged_uwh,
                t.alternator_uwh, t.engine_ms, t.engine_revolutions, t.alternator_ms);
}

constexpr uint32_t payload_size(bool has_bank) {
  return has_bank ? kGaugeSize + kBankSize : kGaugeSize;
}

/// Whether the load will move over 2% of the capacity before the next routine save.
bool will_lag(const gw_record& record, uint32_t capacity_uah) {
  int32_t ua = 0;
  return gw_gauge_average_current(record.gauge, &ua) &&
         core::scale(core::magnitude(ua), interval_ms(record.log), 3'600'000) > capacity_uah / 50;
}

Payload encode(const gw_record& record, bool is_last) {
  Contents c{.calibration = record.calibration};
  gw_gauge_export(record.gauge, &c.gauge);
  // Charge lost in a power cut must not be learned as lost capacity, or as the shunt's error.
  if (!is_last && will_lag(record, c.gauge.capacity_uah)) {
    core::clear(c.gauge.marks, core::kReferenced | core::kSinceFull);
  }
  if (record.bank != nullptr) {
    c.parts = kHasBank;
    c.gain_ppm = record.bank->gain_ppm;
    c.alternator_offset_ua = record.bank->alternator_offset_ua;
    c.totals = record.bank->totals;
  }
  Payload payload{.size = payload_size(record.bank != nullptr)};
  transfer({payload, true}, c);
  return payload;
}

void note_saved(gw_record& record, const Payload& payload) {
  record.saved_crc = gaugeway::protocol::crc32(UINT32_MAX, payload.bytes, payload.size);
  record.saved_urgent_crc = gaugeway::protocol::crc32(UINT32_MAX, payload.bytes, kUrgentSize);
}

gw_record_status restore(gw_record& record, Payload& payload, gw_gauge& gauge, gw_bank* bank) {
  Contents c{};
  transfer({payload, false}, c);
  const bool has_bank = (c.parts & kHasBank) != 0;
  if (payload.size < payload_size(has_bank) ||
      (has_bank && (c.gain_ppm < GW_BANK_MIN_GAIN_PPM || c.gain_ppm > GW_BANK_MAX_GAIN_PPM))) {
    return GW_RECORD_INVALID;
  }
  const gw_import_result result = gw_gauge_import(&gauge, &c.gauge);
  if (result == GW_IMPORT_OTHER_BATTERY) return GW_RECORD_OTHER_BATTERY;
  if (result != GW_IMPORT_OK) return GW_RECORD_INVALID;
  record.calibration = c.calibration;
  if (has_bank && bank != nullptr) {
    bank->gain_ppm = c.gain_ppm;
    bank->alternator_offset_ua = c.alternator_offset_ua;
    bank->totals = c.totals;
  }
  note_saved(record, payload);
  return GW_RECORD_RESTORED;
}

gw_record_status save(gw_record& record, uint32_t now_ms, bool flush) {
  if (record.log.flash == nullptr) return GW_RECORD_NOT_OPEN;
  // A clock that steps back pays for no writes.
  const uint32_t elapsed_ms = now_ms - record.now_ms;
  if (record.timed && elapsed_ms <= INT32_MAX) pass_time(record.log, elapsed_ms);
  record.now_ms = now_ms;
  record.timed = true;

  const bool affordable = may_append(record.log, true);
  if (!affordable && !flush) return GW_RECORD_WAITING;
  const Payload payload = encode(record, flush);
  if (gaugeway::protocol::crc32(UINT32_MAX, payload.bytes, payload.size) == record.saved_crc) {
    return GW_RECORD_UNCHANGED;
  }
  const bool urgent = flush || gaugeway::protocol::crc32(UINT32_MAX, payload.bytes, kUrgentSize) !=
                                   record.saved_urgent_crc;
  if (!may_append(record.log, urgent)) return GW_RECORD_WAITING;
  if (!append(record.log, payload)) return GW_RECORD_FLASH_FAILED;
  note_saved(record, payload);
  return GW_RECORD_SAVED;
}

}  // namespace
}  // namespace gaugeway::record

gw_record_status gw_record_open(gw_record* record, const gw_flash* flash, gw_gauge* gauge,
                                gw_bank* bank) {
  using namespace gaugeway::record;
  *record = {.gauge = gauge, .bank = bank};
  if (gauge->config == nullptr || (gauge->notes & gaugeway::core::kUpdated) != 0) {
    return GW_RECORD_WRONG_TIME;
  }
  if (flash == nullptr) return GW_RECORD_BAD_FLASH;
  Payload payload{};
  switch (open(record->log, *flash, payload_size(bank != nullptr), payload)) {
    case Found::kEntry:
      return restore(*record, payload, *gauge, bank);
    case Found::kNothing:
      return GW_RECORD_BLANK;
    case Found::kNewerFormat:
      return GW_RECORD_NEWER_FORMAT;
    case Found::kBadFlash:
      return GW_RECORD_BAD_FLASH;
    case Found::kUnreadable:
      break;
  }
  return GW_RECORD_FLASH_FAILED;
}

gw_record_status gw_record_update(gw_record* record, uint32_t now_ms) {
  return gaugeway::record::save(*record, now_ms, false);
}

gw_record_status gw_record_flush(gw_record* record, uint32_t now_ms) {
  return gaugeway::record::save(*record, now_ms, true);
}

uint32_t gw_record_interval_ms(const gw_record* record) {
  return record->log.flash == nullptr ? 0 : gaugeway::record::interval_ms(record->log);
}

const char* gw_record_status_text(gw_record_status status) {
  switch (status) {
    case GW_RECORD_RESTORED:
      return "restored";
    case GW_RECORD_BLANK:
      return "the flash holds no record; starting afresh";
    case GW_RECORD_OTHER_BATTERY:
      return "the record is of another rating, series count or chemistry; starting afresh";
    case GW_RECORD_NEWER_FORMAT:
      return "newer firmware wrote the record; starting afresh";
    case GW_RECORD_INVALID:
      return "the record holds impossible values; starting afresh";
    case GW_RECORD_SAVED:
      return "saved";
    case GW_RECORD_UNCHANGED:
      return "nothing has changed";
    case GW_RECORD_WAITING:
      return "it is too soon to save; more pages make saves more frequent";
    case GW_RECORD_FLASH_FAILED:
      return "the flash failed or reads back wrong; check the partition and its write protection";
    case GW_RECORD_BAD_FLASH:
      return "a flash callback is missing or the geometry is unusable; flash.h gives the limits";
    case GW_RECORD_WRONG_TIME:
      return "open the record after a successful gw_gauge_init and before the first update";
    case GW_RECORD_NOT_OPEN:
      return "gw_record_open has not succeeded";
  }
  return "unknown status";
}
