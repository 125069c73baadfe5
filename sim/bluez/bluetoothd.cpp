#include "bluez/bluetoothd.hpp"

#include <fmt/core.h>
#include <systemd/sd-bus.h>

#include <cstring>

namespace gaugeway::sim {
namespace {

using namespace std::string_literals;

constexpr size_t kMaxMethodsCounted = 100;

}  // namespace

void BusDeleter::operator()(sd_bus* bus) const {
  sd_bus_flush_close_unref(bus);
}

Bluetoothd::Bluetoothd(Machine& machine, Bus bus)
    : machine_(machine),
      bus_(std::move(bus)),
      tree_(bus_.get(), std::bind_front(&Bluetoothd::admit, this)),
      flow_(bus_.get(),
            [this] {
              for (const Device& device : machine_.fleet) device.wake();
            }),
      agents_(bus_.get(), tree_, [this] {
        for (const auto& entry : adapters_)
          tree_.update(entry.second.state().path, {{"Pairable", agents_.any()}});
      }) {}

Problem Bluetoothd::start() {
  const auto on_departure = [](sd_bus_message* signal, void* self, sd_bus_error*) {
    const char* client = "";
    sd_bus_message_read(signal, "s", &client);
    static_cast<Bluetoothd*>(self)->forget_client(client);
    return 0;
  };
  sd_bus_slot* slot = nullptr;
  int result = sd_bus_add_match(
      bus_.get(), &slot,
      "type='signal',sender='org.freedesktop.DBus',member='NameOwnerChanged',arg2=''", on_departure,
      this);
  departures_.reset(slot);
  if (result >= 0) result = sd_bus_request_name(bus_.get(), "org.bluez", 0);
  if (result < 0) {
    return fmt::format("cannot own org.bluez: {}; use a bus where the name is free and allowed",
                       std::strerror(-result));
  }
  agents_.start();
  for (size_t index = 0; index < machine_.adapters.size(); ++index) {
    if (machine_.adapters[index].present) add_adapter(index);
  }
  return std::nullopt;
}

bool Bluetoothd::admit(const Call& call) {
  const std::string method(call.member());
  if (machine_.calls.size() < kMaxMethodsCounted || machine_.calls.contains(method)) {
    ++machine_.calls[method];
  }
  for (const std::string& key : {method, "all"s}) {
    const auto rule = machine_.calls_to_ignore.find(key);
    if (rule == machine_.calls_to_ignore.end() || rule->second == 0) continue;
    --rule->second;
    return false;
  }
  return true;
}

void Bluetoothd::add_adapter(size_t index) {
  adapters_.try_emplace(index, machine_, index, tree_, flow_, agents_);
}

void Bluetoothd::remove_adapter(size_t index) {
  if (Adapter* present = adapter(index)) present->unplug();
  adapters_.erase(index);
}

Adapter* Bluetoothd::adapter(size_t index) {
  const auto found = adapters_.find(index);
  return found == adapters_.end() ? nullptr : &found->second;
}

void Bluetoothd::forget_client(const std::string& client) {
  for (auto& entry : adapters_) entry.second.forget_client(client);
  flow_.forget(client);
  agents_.forget_client(client);
}

}  // namespace gaugeway::sim
