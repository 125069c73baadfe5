#pragma once

#include <functional>

namespace gaugeway {

/// If set, work that keeps this thread from its event loop calls it each time it gets further, so
/// that slow work can be told from a hang. It is called often, and must keep `errno`.
inline thread_local std::function<void()> heartbeat;

}  // namespace gaugeway
