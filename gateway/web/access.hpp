#pragma once

// Who may ask, and how often.

#include <map>
#include <set>
#include <string>
#include <string_view>

#include "base/time.hpp"
#include "web/settings.hpp"

namespace gaugeway::web {

class Access {
 public:
  Access(const Settings& settings, std::string_view machine_name);

  /// False for a name that another site may have pointed at this machine.
  bool allows_host(std::string_view host_header) const;

  /// True also if there is no token. Its time tells nothing of the token.
  bool accepts(std::string_view authorization_header) const;

 private:
  bool loopback_only_;
  std::set<std::string> names_;
  std::optional<std::string> token_;
};

/// A token bucket for each client.
class Throttle {
 public:
  /// Clients beyond this many at a time share one bucket.
  static constexpr size_t kMostClients = 1024;

  bool admit(const std::string& client, Instant now);

 private:
  std::map<std::string, Instant> full_at_;
};

}  // namespace gaugeway::web
