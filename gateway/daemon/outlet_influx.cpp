#include "daemon/outlets.hpp"
#include "sinks/influx.hpp"

namespace gaugeway::daemon {

std::unique_ptr<sinks::Sink> start_influx_outlet(const Host& host, Feed& feed) {
  return sinks::start_influx(host.loop, host.config.influx.value_or(sinks::InfluxSettings{}), feed);
}

}  // namespace gaugeway::daemon
