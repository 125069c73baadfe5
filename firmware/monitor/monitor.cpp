#include "gaugeway/monitor/monitor.h"

namespace gaugeway::monitor {
namespace {

/// Gathers one reading, and which statuses changed on the way.
class Step {
 public:
  Step(gw_monitor& monitor, uint32_t now_ms)
      : monitor_(monitor),
        calibration_(monitor.calibration != nullptr ? *monitor.calibration : gw_calibration{}),
        now_ms_(now_ms) {}

  uint32_t run() {
    read_voltage();
    read_temperature();
    read_current();
    read_charger();
    reading_.active = monitor_.active;
    monitor_.active = false;
    gw_gauge_update(monitor_.gauge, now_ms_, &reading_);
    return changed_;
  }

 private:
  /// Lets a source's own status be noted, where gw_current_read() gives only the best one's.
  struct Watched {
    Step* step;
    unsigned index;
  };

  bool note(unsigned sensor, gw_sensor_status status) {
    if (status != GW_SENSOR_NOT_READY && status != monitor_.status[sensor]) {
      monitor_.status[sensor] = status;
      changed_ |= 1U << sensor;
    }
    return status == GW_SENSOR_OK;
  }

  void read_voltage() {
    if (monitor_.sensors.voltage == nullptr) return;
    gw_voltage voltage = *monitor_.sensors.voltage;
    if (calibration_.voltage_gain_ppm != 0) voltage.gain_ppm = calibration_.voltage_gain_ppm;
    if (calibration_.voltage_offset_mv != 0) voltage.offset_mv = calibration_.voltage_offset_mv;
    if (note(GW_MONITOR_VOLTAGE, gw_voltage_read(&voltage, &reading_.voltage_mv))) {
      reading_.valid |= GW_HAS_VOLTAGE;
    }
  }

  void read_temperature() {
    const gw_sensors& sensors = monitor_.sensors;
    int32_t* centi_c = &reading_.temperature_centi_c;
    if ((sensors.ntc != nullptr && note(GW_MONITOR_NTC, gw_ntc_read(sensors.ntc, centi_c))) ||
        (sensors.die != nullptr &&
         note(GW_MONITOR_DIE, gw_die_sensor_read(sensors.die, centi_c)))) {
      reading_.valid |= GW_HAS_TEMPERATURE;
    }
  }

  static gw_sensor_status read_watched(void* context, uint32_t now_ms, int32_t* current_ua) {
    const auto& [step, index] = *static_cast<Watched*>(context);
    const gw_current_source& source = step->monitor_.sensors.currents[index];
    gw_sensor_status status = GW_SENSOR_BAD_CONFIG;
    if (source.read != nullptr) status = source.read(source.context, now_ms, current_ua);
    step->note(GW_MONITOR_CURRENT + index, status);
    return status;
  }

  void read_current() {
    gw_current_source sources[GW_MAX_CURRENT_SOURCES]{};
    Watched watched[GW_MAX_CURRENT_SOURCES]{};
    unsigned count = 0;
    for (; count < monitor_.sensors.current_count && count < GW_MAX_CURRENT_SOURCES; ++count) {
      watched[count] = {this, count};
      sources[count] = monitor_.sensors.currents[count];
      sources[count].read = read_watched;
      sources[count].context = &watched[count];
    }
    if (calibration_.current_offset_ua != 0) sources[0].offset_ua = calibration_.current_offset_ua;
    gw_current_reading best{};
    if (gw_current_read(sources, count, now_ms_, &best) != GW_SENSOR_OK) return;
    reading_.current_ua = best.current_ua;
    reading_.valid |= GW_HAS_CURRENT;
  }

  void read_charger() {
    gw_tp4056* charger = monitor_.sensors.charger;
    gw_tp4056_state state = GW_TP4056_OFF;
    if (charger == nullptr || !note(GW_MONITOR_CHARGER, gw_tp4056_read(charger, now_ms_, &state))) {
      return;
    }
    if (state == GW_TP4056_NO_CELL) {
      // The voltage is then the charger's own, and would pass for a full cell.
      reading_.valid &= static_cast<uint8_t>(~(GW_HAS_VOLTAGE | GW_HAS_CURRENT));
    } else if (state == GW_TP4056_OFF) {
      reading_.charger = GW_CHARGER_OFF;
    } else {
      reading_.charger = state == GW_TP4056_CHARGING ? GW_CHARGER_CHARGING : GW_CHARGER_FINISHED;
    }
  }

  gw_monitor& monitor_;
  gw_calibration calibration_;
  uint32_t now_ms_;
  gw_reading reading_{};
  uint32_t changed_ = 0;
};

}  // namespace
}  // namespace gaugeway::monitor

uint32_t gw_monitor_sample(gw_monitor* monitor, uint32_t now_ms) {
  return gaugeway::monitor::Step(*monitor, now_ms).run();
}

void gw_monitor_watch_charger(gw_monitor* monitor, uint32_t now_ms) {
  gw_tp4056_state state = GW_TP4056_OFF;
  if (monitor->sensors.charger != nullptr) gw_tp4056_read(monitor->sensors.charger, now_ms, &state);
}

const char* gw_monitor_sensor_name(unsigned sensor) {
  static constexpr const char* kNames[GW_MONITOR_SENSORS] = {
      "voltage",   "thermistor", "die temperature", "charger",   "current 1", "current 2",
      "current 3", "current 4",  "current 5",       "current 6", "current 7", "current 8"};
  return sensor < GW_MONITOR_SENSORS ? kNames[sensor] : "unknown sensor";
}

int64_t gw_monitor_next_due(int64_t due_ms, int64_t now_ms, uint32_t interval_ms) {
  if (interval_ms == 0) return now_ms;
  const int64_t late_ms = now_ms > due_ms ? now_ms - due_ms : 0;
  return due_ms + ((late_ms + interval_ms / 2) / interval_ms + 1) * interval_ms;
}

uint16_t gw_monitor_max_gap_s(uint32_t interval_ms) {
  constexpr uint32_t kDefaultS = 600;
  const uint32_t three_intervals_s = interval_ms / 1000 * 3;
  if (three_intervals_s < kDefaultS) return kDefaultS;
  return static_cast<uint16_t>(three_intervals_s < UINT16_MAX ? three_intervals_s : UINT16_MAX);
}
