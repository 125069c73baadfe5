#pragma once

// The parts of the table of settings that have a section of the file to themselves.

#include "config/settings.hpp"
#include "config/values.hpp"

namespace gaugeway::config {

std::span<const Setting> influx_settings();
std::span<const Setting> web_settings();
std::span<const Setting> mqtt_settings();
std::span<const Setting> webhook_settings();

/// Each refuses settings that do not go together. It is given the secrets too.
Status check_web(const Config& config);
Status check_mqtt(const Config& config);
Status check_webhook(const Config& config);

inline constexpr size_t kMaxPathBytes = 4096;
inline constexpr size_t kMaxSecretBytes = 8192;

template <typename Target, typename Value>
Status set(Target& target, const Result<Value>& value) {
  if (!value) return value.error();
  target = static_cast<Target>(*value);
  return {};
}

/// An empty one is none, which is what a script passes when it has none.
inline Status set_secret(std::optional<std::string>& secret, std::string_view text) {
  secret.reset();
  return text.empty() ? Status{} : set(secret, read_text(text, kMaxSecretBytes));
}

}  // namespace gaugeway::config
