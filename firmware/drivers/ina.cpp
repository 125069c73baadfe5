#include "adc.hpp"
#include "ina_chip.hpp"

namespace gaugeway::drivers {
namespace {

constexpr uint8_t kFirstAddress = 0x40;
constexpr uint8_t kLastAddress = 0x4F;
constexpr uint32_t kStaleMs = 2 * GW_INA_CONVERSION_MS;

// Checks the settings and chooses the range.
bool configure(gw_ina& ina) {
  if (ina.chip == nullptr || ina.bus.transfer == nullptr || ina.shunt_uohm == 0) return false;
  if (ina.address != 0 && (ina.address < kFirstAddress || ina.address > kLastAddress)) return false;
  const uint64_t peak_nv = uint64_t{ina.max_current_ma} * ina.shunt_uohm;
  uint64_t limit_nv = uint64_t{ina.chip->narrowest_uv} * 1000;
  for (ina.range = 0; ina.range + 1 < ina.chip->ranges; ++ina.range) {
    if (peak_nv != 0 && peak_nv < limit_nv) break;
    limit_nv *= ina.chip->range_step;
  }
  return peak_nv < limit_nv;
}

// Returns `cause` if the chip could be set up again, and otherwise why not.
gw_sensor_status restart(gw_ina& ina, uint32_t now_ms, gw_sensor_status cause) {
  const auto status = gw_ina_probe(&ina, now_ms);
  return status == GW_SENSOR_OK ? cause : status;
}

}  // namespace

void Registers::transfer(const uint8_t* out, size_t out_size, uint8_t* in, size_t in_size) {
  if (status_ != GW_SENSOR_OK) return;
  const uint8_t address = ina_.address == 0 ? kFirstAddress : ina_.address;
  const auto status = ina_.bus.transfer(ina_.bus.context, address, out, out_size, in, in_size);
  require(status != GW_SENSOR_NO_ANSWER, GW_SENSOR_NO_ANSWER);
  require(status == GW_SENSOR_OK, GW_SENSOR_BUS_ERROR);
}

uint32_t Registers::read(uint8_t reg, size_t size) {
  uint8_t bytes[3] = {};
  transfer(&reg, 1, bytes, size);
  uint32_t value = 0;
  for (size_t i = 0; i < size; ++i) value = value << 8 | bytes[i];
  return status_ == GW_SENSOR_OK ? value : 0;
}

void Registers::write(uint8_t reg, uint32_t value) {
  const uint8_t bytes[] = {reg, static_cast<uint8_t>(value >> 8), static_cast<uint8_t>(value)};
  transfer(bytes, sizeof bytes, nullptr, 0);
}

}  // namespace gaugeway::drivers

gw_sensor_status gw_ina_probe(gw_ina* ina, uint32_t now_ms) {
  ina->running = false;
  if (!gaugeway::drivers::configure(*ina)) return GW_SENSOR_BAD_CONFIG;
  gaugeway::drivers::Registers chip(*ina);
  ina->chip->start(chip, ina->range);
  ina->running = chip.status() == GW_SENSOR_OK;
  ina->converted = false;
  ina->converted_ms = now_ms;
  return chip.status();
}

gw_sensor_status gw_ina_read(gw_ina* ina, uint32_t now_ms, gw_ina_reading* reading) {
  using namespace gaugeway::drivers;
  if (!ina->running) return restart(*ina, now_ms, GW_SENSOR_NOT_READY);
  Registers chip(*ina);
  Conversion conversion = ina->chip->fetch(chip, ina->range);
  if (chip.status() == GW_SENSOR_WAS_RESET) return restart(*ina, now_ms, GW_SENSOR_WAS_RESET);
  if (chip.status() != GW_SENSOR_OK) {
    // The failed run may have cleared the ready flag, so the wait for it starts again.
    ina->converted = false;
    ina->converted_ms = now_ms;
    return chip.status();
  }
  if (conversion.needs_restart) return restart(*ina, now_ms, GW_SENSOR_OUT_OF_RANGE);
  if (conversion.is_new) {
    ina->converted = true;
    ina->converted_ms = now_ms;
  }
  if (now_ms - ina->converted_ms > kStaleMs) return restart(*ina, now_ms, GW_SENSOR_STALE);
  if (!ina->converted) return GW_SENSOR_NOT_READY;
  if (conversion.clipped) return GW_SENSOR_OUT_OF_RANGE;
  const auto status =
      narrow(divide_rounded(conversion.shunt_pv, ina->shunt_uohm), conversion.reading.current_ua);
  if (status == GW_SENSOR_OK) *reading = conversion.reading;
  return status;
}

gw_sensor_status gw_ina_sleep(gw_ina* ina) {
  // Probing first keeps the write away from a chip of another kind.
  if (!ina->running) {
    if (const auto status = gw_ina_probe(ina, 0)) return status;
  }
  ina->running = false;
  gaugeway::drivers::Registers chip(*ina);
  chip.write(ina->chip->mode_register, 0);
  return chip.status();
}

gw_sensor_status gw_ina_current(void* ina, uint32_t now_ms, int32_t* current_ua) {
  gw_ina_reading reading{};
  const auto status = gw_ina_read(static_cast<gw_ina*>(ina), now_ms, &reading);
  if (status == GW_SENSOR_OK) *current_ua = reading.current_ua;
  return status;
}
