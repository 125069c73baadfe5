#include "gaugeway/drivers/tp4056.h"

namespace {

// Each combination of low pins has the value of the state that it means when steady.
constexpr uint8_t kChrg = GW_TP4056_CHARGING;
constexpr uint8_t kStdby = GW_TP4056_FINISHED;
static_assert((kChrg | kStdby) == GW_TP4056_NO_CELL);

// With no cell STDBY is low and CHRG pulses, as seldom as every 4 s.
constexpr uint32_t kQuietMs = 5000;
constexpr uint8_t kPulsesForNoCell = 3;

void note_change(gw_tp4056& self, uint8_t pins, uint32_t now_ms, uint32_t debounce_ms) {
  const bool chrg_fell = (pins & ~self.pins & kChrg) != 0;
  self.pins = pins;
  self.changed_ms = now_ms;
  if ((pins & kStdby) != 0) self.stdby_seen = true;
  // A loose plug also toggles CHRG, but leaves STDBY high. A burst of bounces is one pulse.
  if (!chrg_fell || !self.stdby_seen || self.pulses == kPulsesForNoCell) return;
  if (self.pulses != 0 && now_ms - self.pulse_ms < debounce_ms) return;
  self.pulse_ms = now_ms;
  ++self.pulses;
}

}  // namespace

gw_sensor_status gw_tp4056_read(gw_tp4056* charger, uint32_t now_ms, gw_tp4056_state* state) {
  gw_tp4056& self = *charger;
  if (self.read == nullptr || self.debounce_ms > 2000) return GW_SENSOR_BAD_CONFIG;
  bool chrg_low = false;
  bool stdby_low = false;
  if (!self.read(self.context, &chrg_low, &stdby_low)) {
    self.started = false;
    return GW_SENSOR_READ_FAILED;
  }
  const uint32_t debounce_ms = self.debounce_ms == 0 ? 250 : self.debounce_ms;
  const auto pins = static_cast<uint8_t>((chrg_low ? kChrg : 0) | (stdby_low ? kStdby : 0));
  if (!self.started || pins != self.pins) note_change(self, pins, now_ms, debounce_ms);
  self.started = true;

  // FINISHED may set a gauge to full, so it waits until a pulse can be ruled out.
  const uint32_t steady_ms = now_ms - self.changed_ms;
  if (steady_ms >= kQuietMs) {
    self.pulses = 0;
    self.stdby_seen = stdby_low;
  }
  const bool doubtful = stdby_low || self.pulses != 0;
  if (self.pulses == kPulsesForNoCell) {
    self.state = GW_TP4056_NO_CELL;
    self.known = true;
  } else if (steady_ms >= (doubtful ? kQuietMs : debounce_ms)) {
    self.state = pins;
    self.known = true;
  }
  if (!self.known) return GW_SENSOR_NOT_READY;
  *state = self.state;
  return GW_SENSOR_OK;
}
