#pragma once

#include <span>
#include <string_view>

#include "gaugeway/protocol/profile.h"

namespace gaugeway::sim {

struct OcvPoint {
  double soc;  ///< 0 to 1.
  double voltage_v;
};

/// Typical figures for a kind of cell. They are illustrative, not fitted to measurements.
struct Chemistry {
  std::string_view name;
  gw_chemistry kind;
  double rated_mah;
  double load_c;             ///< The usual load, in ratings an hour.
  double resistance_ohm_ah;  ///< Resistance times rating, which varies little with size.
  double empty_v;
  double full_v;
  std::span<const OcvPoint> ocv;  ///< Both columns rise.

  double voltage_at(double soc) const;
  bool rechargeable() const { return kind != GW_CHEMISTRY_CR2032; }
};

/// Null for an unknown name.
const Chemistry* find_chemistry(std::string_view name);

}  // namespace gaugeway::sim
