#include "timeline/naming.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "gaugeway/protocol/gatt.hpp"

namespace gaugeway {
namespace {

constexpr size_t kMaxNameBytes = 48;

std::string join(std::string_view advertised_name, const Address& address, size_t address_bytes) {
  std::string name(trim(printable(trim(advertised_name), kMaxNameBytes)));
  // Versions of InfluxDB disagree on what a backslash in a tag means.
  std::replace(name.begin(), name.end(), '\\', '?');
  if (name.empty()) name = protocol::kNamePrefix;
  std::string digits = address.to_string();
  std::erase(digits, ':');
  return name + '-' + digits.substr(digits.size() - 2 * address_bytes);
}

}  // namespace

std::string default_device_name(std::string_view advertised_name, const Address& address) {
  return join(advertised_name, address, 3);
}

std::string long_device_name(std::string_view advertised_name, const Address& address) {
  return join(advertised_name, address, 6);
}

}  // namespace gaugeway
