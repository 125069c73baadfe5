#pragma once

#include <optional>
#include <string>

#include "base/time.hpp"

namespace gaugeway::sinks {

enum class WebhookFormat { kJson, kText };

struct WebhookSettings {
  std::string url;                   ///< Secret: its path often is the credential.
  std::optional<std::string> token;  ///< Secret.
  std::optional<std::string> ca_file;
  WebhookFormat format = WebhookFormat::kJson;
  bool critical_only = false;
  Millis timeout{20'000};

  bool operator==(const WebhookSettings&) const = default;
};

}  // namespace gaugeway::sinks
