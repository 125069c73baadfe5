#pragma once

#include <gaugeway/protocol/circuit.h>

#include "base/text.hpp"

namespace gaugeway::sim {

/// A profile, and the tables that it points to.
class Profile {
 public:
  Profile() = default;
  Profile(const Profile&) = delete;
  Profile& operator=(const Profile&) = delete;

  /// Reads a text profile of at most 64 KiB. If no such file exists, `name` may be that of a
  /// shipped profile. Call it once.
  [[nodiscard]] Problem load(const std::string& name);

  const gw_profile& get() const { return profile_; }

 private:
  gw_profile profile_{};
  std::vector<gw_curve_point> curve_;
  gw_circuit circuit_{};
};

/// Separated by commas.
std::string shipped_profile_names();

}  // namespace gaugeway::sim
