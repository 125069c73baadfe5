#include "config/sections.hpp"

namespace gaugeway::config {

std::span<const Setting> mqtt_settings() {
  return {};
}

Status check_mqtt(const Config& /*config*/) {
  return {};
}

}  // namespace gaugeway::config
