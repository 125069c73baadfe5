#pragma once

#include "profile/fit.hpp"

namespace gaugeway::profile {

struct Label {
  std::string name;  ///< As `identifier` leaves it.
  std::string note;  ///< Any text, or none.
};

/// Lower-case letters, digits and underscores, at most 40, so that it can end a C name.
std::string identifier(std::string_view text);

std::string to_text(const Fitted& fitted, const Label& label);
/// C99 that defines `const gw_profile gw_profile_NAME`.
std::string to_c(const Fitted& fitted, const Label& label);

/// How everything from `to_c` begins.
inline constexpr std::string_view kCBanner = "/* Written by `gaugeway profile fit`.";

}  // namespace gaugeway::profile
