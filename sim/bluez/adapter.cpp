#include "bluez/adapter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

namespace gaugeway::sim {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;

constexpr auto kScanInterval = 50ms;
constexpr size_t kDevicesPerScan = 100;
constexpr Address kFirstAdapterAddress = 0x00AA'0100'0001;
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

std::vector<Peer*> Adapter::peers() {
  std::erase_if(peers_, [](const auto& entry) { return entry.second.removed(); });
  std::vector<Peer*> live;
  live.reserve(peers_.size());
  for (auto& entry : peers_) live.push_back(&entry.second);
  return live;
}

Adapter::Adapter(Machine& machine, size_t index, ObjectTree& tree, FlowControl& flow,
                 const Agents& agents)
    : machine_(machine),
      tree_(tree),
      adapter_{.machine = machine,
               .hardware = machine.adapters.at(index),
               .tree = tree,
               .flow = flow,
               .agents = agents,
               .index = index,
               .path = fmt::format("/org/bluez/hci{}", index),
               .powered = !machine.adapters[index].blocked} {
  tree_.add(adapter_.path, {&kAdapter,
                            {{"Address", address_text(kFirstAdapterAddress + index)},
                             {"AddressType", "public"s},
                             {"Name", "gaugeway-sim"s},
                             {"Alias", "gaugeway-sim"s},
                             {"Class", 0U},
                             {"Powered", adapter_.powered},
                             {"Discoverable", false},
                             {"DiscoverableTimeout", 180U},
                             {"Pairable", agents.any()},
                             {"PairableTimeout", 0U},
                             {"Discovering", false},
                             {"UUIDs", Strings{standard_uuid(0x1801), standard_uuid(0x1800)}},
                             {"Modalias", "usb:v1D6Bp0246d0542"s},
                             {"Roles", Strings{"central", "peripheral"}}},
                            std::bind_front(&Adapter::serve_adapter, this),
                            std::bind_front(&Adapter::set_property, this)});
  std::erase_if(adapter_.hardware.records, [](const auto& entry) { return !entry.second.kept(); });
  for (Device& device : machine_.fleet) {
    const Address address = device.spec().address;
    if (adapter_.hardware.records.contains(address))
      peers_.try_emplace(address, adapter_, device, false);
  }
  scan();
}

void Adapter::unplug() {
  set_power(false);
  scan_timer_.cancel();
  peers_.clear();
  tree_.remove(adapter_.path);
}

void Adapter::set_power(bool on) {
  if (on == adapter_.powered) return;
  adapter_.powered = on;
  if (on) return tree_.update(adapter_.path, {{"Powered", true}});
  for (Peer* peer : peers()) {
    peer->end_discovery();
    peer->power_off();
  }
  discoverers_.clear();
  filters_.clear();
  adapter_.discovering = false;
  tree_.publish(adapter_.path, {{"Powered", false}, {"Discovering", false}});
}

void Adapter::forget_client(const std::string& client) {
  for (Peer* peer : peers()) peer->forget_client(client);
  filters_.erase(client);
  if (discoverers_.erase(client) != 0) apply_discovery();
}

void Adapter::serve_adapter(const Call& call) {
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

void Adapter::set_property(const Call& call, std::string_view property, const Value& value) {
  if (property != "Powered") {
    tree_.update(adapter_.path, {{property, value}});
  } else if (adapter_.hardware.blocked && std::get<bool>(value)) {
    return call.fail("Failed", "Blocked through rfkill");
  } else {
    set_power(std::get<bool>(value));
  }
  call.reply();
}

void Adapter::set_filter(const Call& call) {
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

void Adapter::remove_device(const Call& call) {
  const std::string path = call.read_text();
  for (Peer* peer : peers()) {
    if (peer->path() == path) return peer->remove(call);
  }
  call.fail("DoesNotExist", "Does Not Exist");
}

void Adapter::apply_discovery() {
  adapter_.discovering = !discoverers_.empty();
  if (!adapter_.discovering) {
    for (Peer* peer : peers()) peer->end_discovery();
  }
  tree_.update(adapter_.path, {{"Discovering", adapter_.discovering}});
}

bool Adapter::wanted(const Device& device) const {
  return std::any_of(discoverers_.begin(), discoverers_.end(), [&](const std::string& client) {
    const auto found = filters_.find(client);
    if (found == filters_.end()) return true;
    const Filter& filter = found->second;
    const bool offers =
        !device.has(Fault::kNoUuid) &&
        std::any_of(filter.uuids.begin(), filter.uuids.end(), [&](const auto& uuid) {
          return strcasecmp(uuid.c_str(), device.table().uuid) == 0;
        });
    return (filter.uuids.empty() || offers) &&
           (device.name().starts_with(filter.pattern) ||
            address_text(device.spec().address).starts_with(filter.pattern));
  });
}

void Adapter::scan() {
  // A large fleet is heard less often, which keeps the cost of a second the same.
  scan_timer_.after(kScanInterval * (1 + machine_.fleet.size() / kDevicesPerScan),
                    [this] { scan(); });
  for (Device& device : machine_.fleet) {
    if (!adapter_.discovering) break;
    if (!adapter_.hears(device) || !wanted(device)) continue;
    const auto [entry, added] = peers_.try_emplace(device.spec().address, adapter_, device, true);
    if (!added && !entry->second.removed()) entry->second.hear_advertisement();
  }
  for (Peer* peer : peers()) peer->expire_if_stale();
}

}  // namespace gaugeway::sim
