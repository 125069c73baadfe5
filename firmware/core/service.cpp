// The information and totals characteristics.

#include "gaugeway/service.h"

#include "gaugeway/protocol/device.hpp"

namespace protocol = gaugeway::protocol;

static_assert(GW_INFO_SIZE == protocol::kInfoSize && GW_TOTALS_SIZE == protocol::kTotalsSize);

size_t gw_service_info(const gw_service* service, uint8_t* out, size_t capacity) {
  protocol::DeviceInfo info{.firmware_major = service->firmware_major,
                            .firmware_minor = service->firmware_minor,
                            .firmware_patch = service->firmware_patch,
                            .boot_id = service->boot_id,
                            .interval_ms = service->interval_ms,
                            .visit_every_s = service->visit_every_s};
  if (service->has_totals) info.flags |= protocol::DeviceInfo::kHasTotals;
  if (service->has_current_sensor) info.flags |= protocol::DeviceInfo::kHasCurrentSensor;
  if (service->gauge->config != nullptr) {
    const gw_saved& saved = service->gauge->saved;
    info.chemistry = saved.chemistry;
    info.series_cells = saved.series_cells;
    info.rated_mah = saved.rated_mah;
  }
  if (service->history != nullptr && gw_history_log_id(service->history) != 0) {
    info.flags |= protocol::DeviceInfo::kHasHistory;
    info.boot_id = gw_history_boot_id(service->history);
    info.history_samples = gw_history_capacity(service->history);
  }
  return protocol::encode(info, out, capacity);
}

size_t gw_service_totals(const gw_service* service, uint8_t* out, size_t capacity) {
  protocol::Totals totals{.uptime_ms = service->gauge->now_ms};
  if (gw_gauge_time_to_empty(service->gauge, &totals.to_empty_s)) {
    totals.flags |= protocol::Totals::kHasTimeToEmpty;
  }
  if (gw_gauge_time_to_full(service->gauge, &totals.to_full_s)) {
    totals.flags |= protocol::Totals::kHasTimeToFull;
  }
  if (service->bank != nullptr) {
    gw_bank_totals bank{};
    gw_bank_get_totals(service->bank, &bank);
    totals.flags |= protocol::Totals::kHasBank;
    totals.charge_stage = static_cast<uint8_t>(gw_bank_stage(service->bank));
    totals.charged_uwh = bank.charged_uwh;
    totals.discharged_uwh = bank.discharged_uwh;
    totals.alternator_uwh = bank.alternator_uwh;
    totals.fuel_ul = gw_bank_fuel_ul(service->bank);
    totals.engine_ms = bank.engine_ms;
    totals.engine_revolutions = bank.engine_revolutions;
    totals.alternator_ms = bank.alternator_ms;
  }
  return protocol::encode(totals, out, capacity);
}
