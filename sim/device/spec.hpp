#pragma once

#include <bitset>
#include <map>
#include <string>
#include <vector>

#include "base/text.hpp"
#include "device/chemistry.hpp"
#include "device/fault.hpp"

namespace gaugeway::sim {

inline constexpr size_t kMaxDevices = 2000;
inline constexpr size_t kMaxAdapters = 8;

/// The last two are the standard Battery Service alone, with and without notifications.
enum class Service : uint8_t { kGaugeway, kLevel, kLevelRead };

/// One virtual device, as `--device` describes it.
struct DeviceSpec {
  bool level_only() const { return service != Service::kGaugeway; }

  Address address = 0;
  std::string name = "iBattery";
  uint8_t version = 3;
  uint32_t uptime_ms = 0;  ///< At simulated time 0.
  int64_t interval_ms = 2000;
  std::optional<double> speed = 1;  ///< Empty is as fast as the subscriber takes it.
  bool lossless = false;
  uint64_t samples = UINT64_MAX;
  std::multimap<uint64_t, Injection> faults;  ///< By the samples taken before each strikes.

  uint32_t past_samples = 0;  ///< Taken before the start.
  std::bitset<kMaxAdapters> heard_by = ~0ULL;
  double drops_pct = 0;  ///< The chance that a packet ends the link.

  Service service = Service::kGaugeway;
  bool info = false;
  bool totals = false;
  bool bank = false;
  bool bond = false;  ///< It pairs, and its characteristics need encryption.
  uint32_t history_bytes = 0;
  bool history_in_flash = false;
  uint32_t visit_every_s = 0;

  std::string log;  ///< If empty, the cell model plays.
  const Chemistry* chemistry = find_chemistry("nmc");
  double rated_mah = 0;
  double load_ma = 0;
  double soc_pct = 100;
  double health_pct = 100;
  double fade_pct = 0.04;  ///< Of the rating, for each full cycle.
  uint32_t cycles = 0;
  double rest_s = 1800;
  double ambient_c = 23;
  uint32_t seed = 0;
};

/// Appends the devices that `text`, a list of key=value, describes.
[[nodiscard]] Problem parse_devices(std::string_view text, std::vector<DeviceSpec>& specs);

/// Undoes %XX escapes and checks the length.
[[nodiscard]] Problem parse_name(std::string_view text, std::string& name);

}  // namespace gaugeway::sim
