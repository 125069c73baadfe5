#include "store/devices.hpp"

namespace gaugeway::store {

std::map<DeviceId, Device> load_devices(Database& db) {
  std::map<DeviceId, Device> devices;
  Rows rows = db.query(
      "SELECT id, name, address, advertised_name, simulated, has_current_sensor, malformed,"
      " duplicates, chemistry, series, rated_mah, model, voltage_critical_v, voltage_high_v,"
      " temp_high_c, temp_low_c, voltage_drop_v, temp_spike_c_per_min, charge_low_c, runaway_c, "
      "self_discharge_pct_per_day, resistance_rise_pct, capacity_loss_pct, outlier_points, "
      "reboots_per_hour, sensor_fault_after_s, silent_after_s, information, missed, unknown_gaps "
      "FROM devices");
  while (rows.next()) {
    Device& device = devices[rows.integer(0)];
    device = {.id = rows.integer(0),
              .name = rows.text(1),
              .address = Address::parse(rows.text(2)),
              .advertised_name = rows.text(3),
              .simulated = rows.integer(4) != 0,
              .has_current_sensor = rows.integer(5) != 0,
              .malformed = rows.integer(6),
              .duplicates = rows.integer(7)};
    analytics::Battery& battery = device.battery;
    battery.chemistry = analytics::parse_chemistry(rows.text(8));
    if (!rows.is_null(9)) battery.series = static_cast<int>(rows.integer(9));
    battery.rated_mah = rows.maybe_real(10);
    if (!rows.is_null(11)) battery.model = rows.text(11);
    battery.limits = {rows.maybe_real(12), rows.maybe_real(13), rows.maybe_real(14),
                      rows.maybe_real(15), rows.maybe_real(16), rows.maybe_real(17),
                      rows.maybe_real(18), rows.maybe_real(19), rows.maybe_real(20),
                      rows.maybe_real(21), rows.maybe_real(22), rows.maybe_real(23),
                      rows.maybe_real(24), rows.maybe_real(25), rows.maybe_real(26)};
    const ByteView said = rows.blob(27);
    if (protocol::DeviceInfo info; decode(said.data(), said.size(), info)) device.info = info;
    device.missed = rows.integer(28);
    device.unknown_gaps = rows.integer(29);
  }
  return devices;
}

void save_device(Database& db, const Device& device) {
  const analytics::Battery& battery = device.battery;
  std::optional<std::string> address;
  if (device.address) address = device.address->to_string();
  std::optional<std::string_view> chemistry;
  if (battery.chemistry) chemistry = analytics::name(*battery.chemistry);
  Bytes said(protocol::kInfoSize);
  said.resize(device.info ? encode(*device.info, said.data(), said.size()) : 0);
  db.run(
      "REPLACE INTO devices VALUES(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, "
      "?, ?, ?, ?, ?, ?, ?, ?, ?)",
      device.id, device.name, address, device.advertised_name, device.simulated,
      device.has_current_sensor, device.malformed, device.duplicates, chemistry, battery.series,
      battery.rated_mah, battery.model, battery.limits.voltage_critical_v,
      battery.limits.voltage_high_v, battery.limits.temp_high_c, battery.limits.temp_low_c,
      battery.limits.voltage_drop_v, battery.limits.temp_spike_c_per_min,
      battery.limits.charge_low_c, battery.limits.runaway_c,
      battery.limits.self_discharge_pct_per_day, battery.limits.resistance_rise_pct,
      battery.limits.capacity_loss_pct, battery.limits.outlier_points,
      battery.limits.reboots_per_hour, battery.limits.sensor_fault_after_s,
      battery.limits.silent_after_s, said, device.missed, device.unknown_gaps);
}

}  // namespace gaugeway::store
