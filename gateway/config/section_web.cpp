#include "config/sections.hpp"

namespace gaugeway::config {

std::span<const Setting> web_settings() {
  return {};
}

Status check_web(const Config& /*config*/) {
  return {};
}

}  // namespace gaugeway::config
