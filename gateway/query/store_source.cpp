#include "query/store_source.hpp"

#include <algorithm>

#include "pipeline/resume.hpp"
#include "pipeline/roster.hpp"

namespace gaugeway::query {
namespace {

analytics::Battery overlay(analytics::Battery battery, const analytics::Battery& stated) {
  const auto prefer = [](auto& value, const auto& other) {
    if (other) value = other;
  };
  prefer(battery.chemistry, stated.chemistry);
  prefer(battery.series, stated.series);
  prefer(battery.rated_mah, stated.rated_mah);
  prefer(battery.model, stated.model);
  return battery;
}

}  // namespace

Result<std::vector<Device>> StoreSource::devices() {
  std::vector<Device> devices;
  for (const auto& [id, device] : reader_->devices()) {
    const auto own = device.address ? config_.devices.find(*device.address) : config_.devices.end();
    analytics::Battery battery = device.battery;
    if (own != config_.devices.end()) {
      battery = overlay(battery, own->second.battery);
    } else if (!device.simulated) {
      battery = overlay(battery, config_.battery);
    }
    devices.push_back({id, device.name, device.address,
                       pipeline::informed(battery, device, config_), device.simulated});
  }
  std::sort(devices.begin(), devices.end(),
            [](const Device& a, const Device& b) { return a.name < b.name; });
  return devices;
}

Result<analysis::DeviceAnalysis> StoreSource::analysis(const Device& device) {
  std::vector<Finding> unused;
  return pipeline::resume_analysis(*reader_, device.id, device.battery, config_.eol_threshold_pct,
                                   unused);
}

Result<std::vector<Finding>> StoreSource::findings(const Device& device, std::string_view kind,
                                                   int64_t since_wall_ms) {
  return reader_->findings(device.id, kind, since_wall_ms);
}

}  // namespace gaugeway::query
