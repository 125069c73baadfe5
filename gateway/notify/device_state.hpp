#pragma once

// The retained state of a device.

#include <set>

#include "notify/subject.hpp"
#include "store/reader.hpp"

namespace gaugeway::notify {

/// The findings that a state shows.
struct Standing {
  std::optional<Finding> health;
  std::optional<Finding> rul;
  std::optional<Finding> totals;
  std::set<std::string> alarms;  ///< The types of the open episodes.
  bool critical = false;
};

Result<Standing> load_standing(store::Reader& store, store::DeviceId device);

std::string state_json(const Site& site, const store::Device& device,
                       const analytics::Sample& newest, const Standing& standing, int64_t now_ms);

}  // namespace gaugeway::notify
