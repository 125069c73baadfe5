#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/result.hpp"

namespace gaugeway::notify {

/// Fails, naming `setting`, if there is a `path` and it is not a readable file with a PEM block
/// whose label ends in `label`.
Status check_pem_file(std::string_view setting, const std::optional<std::string>& path,
                      std::string_view label);

}  // namespace gaugeway::notify
