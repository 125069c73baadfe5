#include "config/sections.hpp"

namespace gaugeway::config {

std::span<const Setting> webhook_settings() {
  return {};
}

Status check_webhook(const Config& /*config*/) {
  return {};
}

}  // namespace gaugeway::config
