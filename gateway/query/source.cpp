#include "query/source.hpp"

#include <cmath>

#include "base/log.hpp"
#include "base/text.hpp"
#include "gaugeway/analytics/analyzer.hpp"

namespace gaugeway::query {

void Source::warn(const std::string& message) {
  log::warning("{}", message);
}

bool may_be_of_model(const Device& device, const std::string& model) {
  if (device.known_model) return *device.known_model == model;
  const std::string stated = analytics::Analyzer(device.battery).identity().model;
  if (!stated.empty()) return stated == model;
  const auto& chemistry = device.battery.chemistry;
  const auto& rated_mah = device.battery.rated_mah;
  return (!chemistry || model.starts_with(name(*chemistry))) &&
         (!rated_mah || model.ends_with(fmt::format("-{:.0f}", std::round(*rated_mah))));
}

Result<std::vector<Device>> select(const std::vector<Device>& devices,
                                   const std::optional<std::string>& name_or_address) {
  if (!name_or_address) return devices;
  for (const Device& device : devices) {
    if (device.name == *name_or_address) return std::vector{device};
  }
  const auto address = Address::parse(*name_or_address);
  for (const Device& device : devices) {
    if (address && device.address == address) return std::vector{device};
  }

  constexpr size_t kMostNames = 20;
  constexpr size_t kLongestName = 100;
  const std::string wanted = printable(*name_or_address, kLongestName);
  if (devices.empty()) {
    return fail("there is no device \"{}\": there are none yet; `gaugeway run` collects them",
                wanted);
  }
  std::string names;
  for (size_t i = 0; i < devices.size() && i < kMostNames; ++i) {
    names += (i == 0 ? "" : ", ") + printable(devices[i].name, kLongestName);
  }
  if (devices.size() > kMostNames)
    names += fmt::format(" and {} more", devices.size() - kMostNames);
  return fail("there is no device \"{}\": choose from {}", wanted, names);
}

}  // namespace gaugeway::query
