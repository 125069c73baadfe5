#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace gaugeway {

/// A Bluetooth device address.
class Address {
 public:
  /// Reads "C0:BA:00:0A:1B:2C" in either letter case.
  static std::optional<Address> parse(std::string_view text);

  /// In capitals, with colons.
  std::string to_string() const;

  auto operator<=>(const Address&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm

 private:
  Address() = default;

  std::array<uint8_t, 6> bytes_{};  ///< Most significant first.
};

}  // namespace gaugeway
