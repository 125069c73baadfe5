#include "gaugeway/protocol/device.hpp"

#include "fields.hpp"
#include "gaugeway/protocol/crc.hpp"

namespace gaugeway::protocol {
namespace {

constexpr size_t kCrcSize = 4;

void visit_info(auto& info, auto&& visit) {
  visit(info.format, info.flags, info.chemistry, info.series_cells, info.rated_mah,
        info.firmware_major, info.firmware_minor, info.firmware_patch, info.boot_id,
        info.interval_ms, info.history_samples, info.visit_every_s);
}

void visit_totals(auto& totals, auto&& visit) {
  visit(totals.format, totals.flags, totals.uptime_ms, totals.to_empty_s, totals.to_full_s,
        totals.charge_stage, totals.charged_uwh, totals.discharged_uwh, totals.alternator_uwh,
        totals.fuel_ul, totals.engine_ms, totals.engine_revolutions, totals.alternator_ms);
}

}  // namespace

size_t encode(const DeviceInfo& info, uint8_t* out, size_t capacity) {
  if (capacity < kInfoSize) return 0;
  visit_info(info, FieldWriter{out});
  return kInfoSize;
}

size_t encode(const Totals& totals, uint8_t* out, size_t capacity) {
  if (capacity < kTotalsSize) return 0;
  FieldWriter writer{out};
  visit_totals(totals, writer);
  writer(uint32_t{~crc32(UINT32_MAX, out, kTotalsSize - kCrcSize)});
  return kTotalsSize;
}

bool decode(const uint8_t* data, size_t size, DeviceInfo& info) {
  if (size < kInfoSize || data[0] == 0) return false;
  visit_info(info, FieldReader{data});
  return true;
}

bool decode(const uint8_t* data, size_t size, Totals& totals) {
  if (size < kTotalsSize || data[0] == 0) return false;
  const uint32_t crc = ~crc32(UINT32_MAX, data, size - kCrcSize);
  if (FieldReader{data + size - kCrcSize}.get(kCrcSize) != crc) return false;
  visit_totals(totals, FieldReader{data});
  return true;
}

}  // namespace gaugeway::protocol
