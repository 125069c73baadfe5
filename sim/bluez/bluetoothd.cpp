#include "bluez/bluetoothd.hpp"

#include <fmt/core.h>
#include <systemd/sd-bus.h>

#include <algorithm>
#include <cstring>

#include "gaugeway/protocol/gatt.hpp"

namespace gaugeway::sim {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;

constexpr auto kScanInterval = 50ms;
constexpr size_t kMaxMethodsCounted = 100;
constexpr char kNotReady[] = "Resource Not Ready";

Strings filter_keys() {
  return {"UUIDs", "RSSI", "Pathloss", "Transport", "DuplicateData", "Discoverable", "Pattern"};
}

template <typename T>
bool take(const Value& value, T& field) {
  const T* held = std::get_if<T>(&value);
  if (held != nullptr) field = *held;
  return held != nullptr;
}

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
      adapter_{.machine = machine, .tree = tree_, .flow = flow_, .powered = false} {}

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
  if (machine_.adapter_present) add_adapter();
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

std::vector<Peer*> Bluetoothd::peers() {
  std::erase_if(peers_, [](const auto& entry) { return entry.second.removed(); });
  std::vector<Peer*> live;
  live.reserve(peers_.size());
  for (auto& entry : peers_) live.push_back(&entry.second);
  return live;
}

void Bluetoothd::add_adapter() {
  adapter_.powered = !machine_.radio_blocked;
  tree_.add(kAdapterPath, {&kAdapter,
                           {{"Address", "00:AA:01:00:00:01"s},
                            {"AddressType", "public"s},
                            {"Name", "gaugeway-sim"s},
                            {"Alias", "gaugeway-sim"s},
                            {"Class", 0U},
                            {"Powered", adapter_.powered},
                            {"Discoverable", false},
                            {"DiscoverableTimeout", 180U},
                            {"Pairable", false},
                            {"PairableTimeout", 0U},
                            {"Discovering", false},
                            {"UUIDs", Strings{standard_uuid(0x1801), standard_uuid(0x1800)}},
                            {"Modalias", "usb:v1D6Bp0246d0542"s},
                            {"Roles", Strings{"central", "peripheral"}}},
                           std::bind_front(&Bluetoothd::serve_adapter, this),
                           std::bind_front(&Bluetoothd::set_property, this)});
  std::erase_if(machine_.records, [](const auto& entry) { return !entry.second.kept; });
  for (Device& device : machine_.fleet) {
    const Address address = device.spec().address;
    if (machine_.records.contains(address)) peers_.try_emplace(address, adapter_, device, false);
  }
  scan();
}

void Bluetoothd::remove_adapter() {
  set_power(false);
  scan_timer_.cancel();
  peers_.clear();
  tree_.remove(kAdapterPath);
}

void Bluetoothd::set_power(bool on) {
  if (on == adapter_.powered) return;
  adapter_.powered = on;
  if (on) return tree_.update(kAdapterPath, {{"Powered", true}});
  for (Peer* peer : peers()) {
    peer->end_discovery();
    peer->power_off();
  }
  discoverers_.clear();
  filters_.clear();
  adapter_.discovering = false;
  tree_.publish(kAdapterPath, {{"Powered", false}, {"Discovering", false}});
}

void Bluetoothd::forget_client(const std::string& client) {
  for (Peer* peer : peers()) peer->forget_client(client);
  flow_.forget(client);
  filters_.erase(client);
  if (discoverers_.erase(client) != 0) apply_discovery();
}

void Bluetoothd::serve_adapter(const Call& call) {
  const std::string_view method = call.member();
  if (method == "GetDiscoveryFilters") return call.reply("as", filter_keys());
  if (!adapter_.powered) return call.fail("NotReady", kNotReady);
  if (method == "SetDiscoveryFilter") return set_filter(call);
  if (method == "RemoveDevice") return remove_device(call);
  if (method == "StartDiscovery") {
    if (!discoverers_.insert(call.sender()).second) {
      return call.fail("InProgress", "Operation already in progress");
    }
    call.reply();
    return apply_discovery();
  }
  if (discoverers_.erase(call.sender()) == 0) return call.fail("Failed", "No discovery started");
  apply_discovery();
  call.reply();
}

void Bluetoothd::set_property(const Call& call, std::string_view property, const Value& value) {
  if (property != "Powered") {
    tree_.update(kAdapterPath, {{property, value}});
  } else if (machine_.radio_blocked && std::get<bool>(value)) {
    return call.fail("Failed", "Blocked through rfkill");
  } else {
    set_power(std::get<bool>(value));
  }
  call.reply();
}

void Bluetoothd::set_filter(const Call& call) {
  const Strings keys = filter_keys();
  Filter filter;
  for (const auto& [key, value] : call.read_options()) {
    bool valid = std::find(keys.begin(), keys.end(), key) != keys.end();
    if (key == "UUIDs") valid = take(value, filter.uuids);
    if (key == "Pattern") valid = take(value, filter.pattern);
    if (!valid) return call.fail("InvalidArguments", "Invalid arguments in method call");
  }
  filters_[call.sender()] = filter;
  call.reply();
}

void Bluetoothd::remove_device(const Call& call) {
  const std::string path = call.read_text();
  for (Peer* peer : peers()) {
    if (peer->path() == path) return peer->remove(call);
  }
  call.fail("DoesNotExist", "Does Not Exist");
}

void Bluetoothd::apply_discovery() {
  adapter_.discovering = !discoverers_.empty();
  if (!adapter_.discovering) {
    for (Peer* peer : peers()) peer->end_discovery();
  }
  tree_.update(kAdapterPath, {{"Discovering", adapter_.discovering}});
}

bool Bluetoothd::wanted(const Device& device) const {
  return std::any_of(discoverers_.begin(), discoverers_.end(), [&](const std::string& client) {
    const auto found = filters_.find(client);
    if (found == filters_.end()) return true;
    const Filter& filter = found->second;
    const bool offers = !device.has(Fault::kNoUuid) &&
                        std::any_of(filter.uuids.begin(), filter.uuids.end(), [](const auto& uuid) {
                          return strcasecmp(uuid.c_str(), protocol::kServiceUuid) == 0;
                        });
    return (filter.uuids.empty() || offers) &&
           (device.name().starts_with(filter.pattern) ||
            address_text(device.spec().address).starts_with(filter.pattern));
  });
}

void Bluetoothd::scan() {
  scan_timer_.after(kScanInterval, [this] { scan(); });
  for (Device& device : machine_.fleet) {
    if (!device.advertising() || !wanted(device)) continue;
    const auto [entry, added] = peers_.try_emplace(device.spec().address, adapter_, device, true);
    if (!added && !entry->second.removed()) entry->second.hear_advertisement();
  }
  for (Peer* peer : peers()) peer->expire_if_stale();
}

}  // namespace gaugeway::sim
