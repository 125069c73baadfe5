#include "daemon/outlets.hpp"

namespace gaugeway::daemon {

std::unique_ptr<sinks::Sink> start_webhook_outlet(const Host& /*host*/, Feed& /*feed*/) {
  return nullptr;
}

}  // namespace gaugeway::daemon
