#include "notify/subject.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/findings.hpp"
#include "base/text.hpp"
#include "sinks/http.hpp"

namespace gaugeway::notify {

std::string device_key(const store::Device& device) {
  if (!device.address) return "name-" + sinks::percent_encode(device.name);
  std::string digits = lower_case(device.address->to_string());
  std::erase(digits, ':');
  return digits;
}

std::map<std::string_view, const store::Device*> by_name(
    const std::map<store::DeviceId, store::Device>& devices) {
  std::map<std::string_view, const store::Device*> named;
  for (const auto& [id, device] : devices) named.emplace(device.name, &device);
  return named;
}

JsonObject heading(const Site& site, const store::Device& device) {
  JsonObject json;
  json.raw("version", "1")
      .text("gateway", site.gateway)
      .text("device", device.name)
      .text("address", device.address ? device.address->to_string() : "");
  return json;
}

std::optional<Millis> life_left(const Finding& assessment) {
  constexpr double kMaxDays = 365'000;
  const auto status = analysis::field<std::string>(assessment, "status");
  if (status == name(analytics::LifeStatus::kEndOfLife) ||
      status == name(analytics::HealthStatus::kReplace)) {
    return Millis{0};
  }
  const auto days = analysis::field<double>(assessment, "remaining_days");
  if (!days) return std::nullopt;
  return Millis{std::llround(std::clamp(*days, 0.0, kMaxDays) * 86'400'000)};
}

}  // namespace gaugeway::notify
