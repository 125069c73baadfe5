#include "bluez/flow_control.hpp"

#include <systemd/sd-bus.h>

namespace gaugeway::sim {
namespace {

constexpr unsigned kSignalsPerPing = 256;
/// With two, the client has work while the answer to the first is on its way.
constexpr size_t kPingsInFlight = 2;

}  // namespace

void FlowControl::count_signal(const std::string& client) {
  Window& window = windows_[client];
  window.owner = this;
  if (++window.since_ping < kSignalsPerPing) return;
  window.since_ping = 0;

  const auto on_answer = [](sd_bus_message*, void* data, sd_bus_error*) {
    Window& answered = *static_cast<Window*>(data);
    sd_bus_slot* current = sd_bus_get_current_slot(answered.owner->bus_);
    std::erase_if(answered.pings, [current](const Slot& slot) { return slot.get() == current; });
    answered.owner->on_room_();
    return 1;
  };
  sd_bus_message* ping = nullptr;
  sd_bus_slot* slot = nullptr;
  sd_bus_message_new_method_call(bus_, &ping, client.c_str(), "/", "org.freedesktop.DBus.Peer",
                                 "Ping");
  if (sd_bus_call_async(bus_, &slot, ping, on_answer, &window, UINT64_MAX) >= 0) {
    window.pings.emplace_back(slot);
  }
  sd_bus_message_unref(ping);
}

bool FlowControl::congested(const std::string& client) const {
  const auto window = windows_.find(client);
  return window != windows_.end() && window->second.pings.size() >= kPingsInFlight;
}

}  // namespace gaugeway::sim
