#include "base/address.hpp"

#include <bluetooth/bluetooth.h>
#include <fmt/core.h>

#include <algorithm>

namespace gaugeway {

std::optional<Address> Address::parse(std::string_view text) {
  bdaddr_t parsed{};
  if (text.size() != 17 || str2ba(std::string(text).c_str(), &parsed) < 0) return std::nullopt;
  Address address;
  std::reverse_copy(std::begin(parsed.b), std::end(parsed.b), address.bytes_.begin());
  return address;
}

std::string Address::to_string() const {
  return fmt::format("{:02X}:{:02X}:{:02X}:{:02X}:{:02X}:{:02X}", bytes_[0], bytes_[1], bytes_[2],
                     bytes_[3], bytes_[4], bytes_[5]);
}

}  // namespace gaugeway
