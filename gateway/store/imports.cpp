#include "store/imports.hpp"

namespace gaugeway::store {

void save_placement(Database& db, DeviceId device, const Placement& placement) {
  db.run("DELETE FROM placements WHERE device = ? AND origin_wall IS ?", device,
         placement.origin_wall_ms);
  db.run("INSERT INTO placements VALUES(NULL, ?, ?, ?)", device, placement.origin_wall_ms,
         placement.positive_is_charge);
}

std::vector<Placement> load_placements(Database& db, DeviceId device) {
  std::vector<Placement> placements;
  Rows rows = db.query(
      "SELECT origin_wall, positive_is_charge FROM placements WHERE device = ? ORDER BY id DESC",
      device);
  while (rows.next()) placements.push_back({rows.maybe_integer(0), rows.integer(1) != 0});
  return placements;
}

void save_capacity(Database& db, DeviceId device, const Capacity& capacity) {
  db.run("INSERT INTO capacities VALUES(?, ?, ?, ?, ?, ?)", device, capacity.cycle, capacity.mah,
         capacity.at.wall_ms, capacity.at.clock_ms, capacity.timed);
}

std::vector<Capacity> load_capacities(Database& db, DeviceId device) {
  std::vector<Capacity> capacities;
  Rows rows = db.query(
      "SELECT cycle, mah, wall, clock, timed FROM capacities WHERE device = ? ORDER BY cycle",
      device);
  while (rows.next()) {
    capacities.push_back({rows.integer(0),
                          rows.maybe_real(1).value_or(0),
                          {rows.integer(2), rows.integer(3)},
                          rows.integer(4) != 0});
  }
  return capacities;
}

}  // namespace gaugeway::store
