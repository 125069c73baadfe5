#pragma once

#include <string>

#include "daemon/status.hpp"

namespace gaugeway::daemon {

/// For `systemctl status`: the counts, then the problem that puts most at risk, then
/// `settings_note`. `backlog` is that of the sink furthest behind.
std::string status_line(const LiveStatus& live, int64_t backlog, const std::string& settings_note);

}  // namespace gaugeway::daemon
