#pragma once

#include <span>

#include "web/http.hpp"

namespace gaugeway::web {

struct Asset {
  std::string_view name;  ///< Its path within assets/.
  std::string_view content;
};

/// Written by embed.cmake.
std::span<const Asset> assets();

/// The page's own file or the chart library's that `request` names, or else a 404.
Response serve_file(const Request& request);

}  // namespace gaugeway::web
