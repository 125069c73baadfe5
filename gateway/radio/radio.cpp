#include "radio/radio.hpp"

#include "radio/follower.hpp"
#include "radio/system_bluez.hpp"

namespace gaugeway::radio {

std::unique_ptr<Radio> Radio::start(EventLoop& loop, const Settings& settings,
                                    const std::vector<Address>& known, Receiver receiver,
                                    Collector* collector) {
  const auto seed = static_cast<uint32_t>(loop.now().time_since_epoch().count());
  return follow(system_bluez(loop), settings, known, std::move(receiver), seed, collector);
}

}  // namespace gaugeway::radio
