#pragma once

#include <functional>

#include "base/event_loop.hpp"
#include "config/config.hpp"
#include "daemon/status.hpp"
#include "store/store.hpp"

namespace gaugeway::daemon {

/// What the daemon lends to its sinks and its page. All of it outlives them, and belongs to the
/// loop's thread. A reload changes `config` in place, and restarts those whose own section changed.
struct Host {
  EventLoop& loop;
  const config::Config& config;
  store::Store& store;
  std::function<LiveStatus()> live;
};

}  // namespace gaugeway::daemon
