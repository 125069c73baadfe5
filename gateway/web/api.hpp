#pragma once

#include "web/server.hpp"
#include "web/snapshot.hpp"

namespace gaugeway::web {

/// The routes of docs/api.md. `ask` is called on the queries' thread, and is empty if the daemon's
/// loop does not answer.
Server::Router router(std::function<std::optional<Snapshot>(bool with_memory)> ask);

}  // namespace gaugeway::web
