#include "radio/bluez.hpp"

#include <memory>
#include <utility>

#include "base/text.hpp"

namespace gaugeway::radio {

bool Reply::says(std::string_view text) const {
  return error.find(text) != std::string::npos || message.find(text) != std::string::npos;
}

bool Reply::needs_bond() const {
  return says("Not paired") || says("NotAuthorized") || says("ATT error: 0x05") ||
         says("ATT error: 0x0f");
}

std::string Reply::cause() const {
  return printable(message.empty() ? error : message, 200);
}

std::string Outage::remedy() const {
  if (cause == Cause::kNoBus) {
    return "Start it with `sudo systemctl start dbus`. In a container, mount /run/dbus or set "
           "DBUS_SYSTEM_BUS_ADDRESS.";
  }
  if (cause == Cause::kDenied) {
    return "Add this user to the bluetooth group with `sudo usermod -aG bluetooth USER`, then log "
           "in again.";
  }
  return "Install the bluez package and run `sudo systemctl restart bluetooth`.";
}

Handle Bluez::call(Method method, const std::string& path, Millis deadline, Done done,
                   const std::vector<uint8_t>& value) {
  struct Pending {
    Done done;
    Handle timer;
  };
  auto pending = std::make_shared<Pending>(Pending{std::move(done), {}});
  const auto finish = [weak = std::weak_ptr(pending)](const Reply& reply) {
    const auto held = weak.lock();
    if (!held || !held->done) return;
    held->timer.cancel();
    std::exchange(held->done, nullptr)(reply);
  };
  pending->timer = scheduler_.after(deadline, [finish] {
    finish({std::string(Reply::kNoReply), "no answer in time"});
  });
  send(method, path, value, finish);
  return Handle(std::move(pending));
}

void Bluez::tell(Method method, const std::string& path) {
  send(method, path, {}, [](const Reply&) {});
}

}  // namespace gaugeway::radio
