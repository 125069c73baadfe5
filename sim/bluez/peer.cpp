#include "bluez/peer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "gaugeway/protocol/gatt.hpp"

namespace gaugeway::sim {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;

// As measured on bluetoothd 5.66.
constexpr auto kConnectTime = 200ms;
constexpr auto kConnectTimeInDiscovery = 4s;
constexpr auto kIgnoredTimeout = 4s;
constexpr auto kAbsentTimeout = 40s;
constexpr auto kResolveTime = 200ms;
constexpr auto kDisconnectTime = 2s;

constexpr auto kRetryInterval = 20ms;
constexpr int16_t kRssiDbm = -60;
constexpr uint16_t kGattServiceHandle = 4;
constexpr char kAborted[] = "le-connection-abort-by-local";

}  // namespace

Peer::Peer(AdapterState& adapter, Device& device, bool discovered)
    : adapter_(adapter),
      tree_(adapter.tree),
      device_(device),
      path_(fmt::format("{}/dev_{}", kAdapterPath, address_text(device.spec().address, '_'))) {
  if (discovered) learn_advertisement();
  Properties properties = {{"Address", address_text(device.spec().address)},
                           {"AddressType", "random"s},
                           {"Paired", false},
                           {"Bonded", false},
                           {"Trusted", record().trusted},
                           {"Blocked", record().blocked},
                           {"LegacyPairing", false},
                           {"RSSI", discovered ? Value(kRssiDbm) : Value()},
                           {"Connected", false},
                           {"Adapter", std::string(kAdapterPath)},
                           {"ServicesResolved", false}};
  const Properties known = identity();
  properties.insert(properties.begin() + 2, known.begin(), known.end());
  tree_.add(path_, {&kDevice, properties, std::bind_front(&Peer::serve_device, this),
                    std::bind_front(&Peer::set_property, this)});
}

Peer::~Peer() {
  if (state_ == State::kConnected) device_.disconnect();
  set_state(State::kRemoved);
}

void Peer::learn_advertisement() {
  std::string name(cut(device_.name(), '\0').first);
  if (!tree_.can_carry(name)) {
    // bluetoothd takes what is not UTF-8 for ASCII, and blanks the rest.
    std::replace_if(
        name.begin(), name.end(), [](char byte) { return (byte & 0x80) != 0; }, ' ');
    name = std::string(trim(name));
  }
  if (!name.empty()) record().name = name;
  if (record().uuids.empty() && !device_.has(Fault::kNoUuid)) {
    record().uuids = {protocol::kServiceUuid};
  }
}

Properties Peer::identity() const {
  const DeviceRecord& known = record();
  std::string alias = known.alias.empty() ? known.name : known.alias;
  if (alias.empty()) alias = address_text(device_.spec().address, '-');
  return {{"Name", known.name.empty() ? Value() : Value(known.name)},
          {"Alias", alias},
          {"UUIDs", known.uuids}};
}

void Peer::set_state(State state) {
  const auto recount = [&](State counted, size_t& count) {
    count = count + (state == counted ? 1 : 0) - (state_ == counted ? 1 : 0);
  };
  recount(State::kConnecting, adapter_.pending_connects);
  recount(State::kConnected, adapter_.links);
  size_t& most = adapter_.machine.most_pending_connects;
  most = std::max(most, adapter_.pending_connects);
  state_ = state;
  last_seen_ = Clock::now();
  step_.cancel();
  disconnect_timer_.cancel();
}

void Peer::after(Clock::duration real_delay, std::function<void()> action) {
  step_.after(adapter_.machine.timing.scaled(real_delay), std::move(action));
}

void Peer::erase() {
  set_state(State::kRemoved);
  tree_.remove(path_);
  sessions_.clear();
  adapter_.machine.records.erase(device_.spec().address);
}

void Peer::hear_advertisement() {
  last_seen_ = Clock::now();
  learn_advertisement();
  Properties changes = identity();
  changes.emplace_back("RSSI", kRssiDbm);
  tree_.update(path_, changes);
}

void Peer::end_discovery() {
  tree_.update(path_, {{"RSSI", {}}});
}

void Peer::expire_if_stale() {
  if (state_ != State::kIdle || record().kept) return;
  if (Clock::now() - last_seen_ > adapter_.machine.timing.expiry) erase();
}

void Peer::forget_client(const std::string& client) {
  if (sessions_.erase(client) != 0) apply_sessions();
}

void Peer::power_off() {
  if (state_ == State::kConnecting) fail_connect(kAborted);
  if (state_ == State::kConnected) end_link(false);
}

void Peer::remove(const Call& call) {
  if (state_ == State::kConnected) {
    remove_when_disconnected_ = true;
    return disconnect(call);
  }
  if (state_ == State::kConnecting) fail_connect("br-connection-canceled");
  call.reply();
  erase();
}

void Peer::serve_device(const Call& call) {
  if (call.member() == "Connect") return connect(call);
  if (call.member() == "Disconnect") return disconnect(call);
  call.fail("NotSupported", "Operation is not supported");
}

void Peer::set_property(const Call& call, std::string_view property, const Value& value) {
  call.reply();
  if (property == "Alias") {
    record().alias = std::get<std::string>(value);
    return tree_.update(path_, identity());
  }
  const bool on = std::get<bool>(value);
  (property == "Trusted" ? record().trusted : record().blocked) = on;
  record().kept |= on;
  tree_.update(path_, {{property, on}});
  if (record().blocked) power_off();
}

void Peer::connect(const Call& call) {
  if (state_ == State::kConnected) return call.reply();
  if (state_ == State::kConnecting) return call.fail("Failed", "Operation already in progress");
  if (!adapter_.powered) return call.fail("Failed", "Input/output error");
  set_state(State::kConnecting);
  connect_call_ = call;
  const auto deadline = Clock::now() + adapter_.machine.timing.scaled(kAbsentTimeout);
  after(adapter_.discovering ? kConnectTimeInDiscovery : kConnectTime,
        [this, deadline] { attempt(deadline); });
}

void Peer::attempt(Clock::time_point deadline) {
  ControllerFaults& faults = adapter_.machine.faults;
  if (!device_.advertising() || record().blocked) {
    if (Clock::now() >= deadline) return fail_connect(kAborted);
    return step_.after(kRetryInterval, [this, deadline] { attempt(deadline); });
  }
  if (adapter_.links >= faults.link_limit) return fail_connect(kAborted);
  if (device_.has(Fault::kIgnore)) {
    return after(kIgnoredTimeout, [this] { record().trusted ? fail_connect(kAborted) : erase(); });
  }
  if (device_.has(Fault::kRefuse) || faults.take_abort()) return fail_connect(kAborted);
  establish();
}

void Peer::fail_connect(const char* reason) {
  set_state(State::kIdle);
  if (const auto call = std::exchange(connect_call_, {})) call->fail("Failed", reason);
}

void Peer::establish() {
  set_state(State::kConnected);
  record().kept = true;
  device_.connect(*this);
  if (adapter_.machine.quiet_connects) {
    tree_.store(path_, {{"Connected", true}});
  } else {
    tree_.update(path_, {{"Connected", true}});
  }
  if (const auto call = std::exchange(connect_call_, {})) call->reply();
  if (exported_handle_ != 0) {
    for (const auto* path : {&service_changed_path_, &telemetry_path_}) {
      tree_.store(*path, {{"MTU", device_.mtu()}});
    }
    apply_sessions();
  }
  after(kResolveTime, [this] { resolve_services(); });
}

void Peer::resolve_services() {
  if (exported_handle_ == 0) {
    service_changed_path_ =
        add_service(kGattServiceHandle, standard_uuid(0x1801),
                    {{"UUID", standard_uuid(0x2a05)}, {"Flags", Strings{"indicate"}}},
                    std::bind_front(&Peer::serve_other_attribute, this));
  }
  learn_advertisement();
  record().uuids = {standard_uuid(0x1800), standard_uuid(0x1801), protocol::kServiceUuid};
  if (exported_handle_ != device_.first_handle()) export_telemetry();
  Properties changes = identity();
  changes.emplace_back("ServicesResolved", true);
  tree_.update(path_, changes);
}

void Peer::disconnect(const Call& call) {
  if (state_ == State::kConnecting) fail_connect("br-connection-canceled");
  if (state_ != State::kConnected) return call.reply();
  disconnect_calls_.push_back(call);
  if (disconnect_timer_.pending()) return;
  disconnect_timer_.after(adapter_.machine.timing.scaled(kDisconnectTime),
                          [this] { end_link(true); });
}

void Peer::drop() {
  end_link(false);
}

void Peer::end_link(bool local) {
  set_state(State::kIdle);
  device_.disconnect();
  if (local) tree_.update(path_, {{"ServicesResolved", false}});
  tree_.update(path_, {{"ServicesResolved", false}, {"Connected", false}});
  for (const Call& call : std::exchange(disconnect_calls_, {})) call.reply();
  if (remove_when_disconnected_) erase();
}

std::string Peer::service_path(uint16_t handle) const {
  return fmt::format("{}/service{:04x}", path_, handle);
}

/// Adds a service with one characteristic, whose path it returns.
std::string Peer::add_service(uint16_t handle, const std::string& uuid, Properties characteristic,
                              const std::function<void(const Call&)>& on_call) {
  const std::string service = service_path(handle);
  std::string path = fmt::format("{}/char{:04x}", service, handle + 1);
  tree_.add(
      service,
      {&kService, {{"UUID", uuid}, {"Device", path_}, {"Primary", true}, {"Includes", Strings{}}}});
  characteristic.insert(characteristic.begin() + 1,
                        {{"Service", service}, {"Value", Bytes{}}, {"Notifying", false}});
  characteristic.emplace_back("MTU", device_.mtu());
  tree_.add(path, {&kCharacteristic, characteristic, on_call});
  tree_.add(fmt::format("{}/desc{:04x}", path, handle + 3),
            {&kDescriptor,
             {{"UUID", standard_uuid(0x2902)}, {"Characteristic", path}, {"Value", Bytes{}}},
             std::bind_front(&Peer::serve_other_attribute, this)});
  return path;
}

void Peer::export_telemetry() {
  if (exported_handle_ != 0) tree_.remove(service_path(exported_handle_));
  sessions_.clear();
  exported_handle_ = device_.first_handle();
  telemetry_path_ = add_service(exported_handle_, protocol::kServiceUuid,
                                {{"UUID", std::string(protocol::kTelemetryUuid)},
                                 {"Flags", Strings{"read", "notify"}},
                                 {"NotifyAcquired", false}},
                                std::bind_front(&Peer::serve_telemetry, this));
}

void Peer::announce_moved_handles() {
  // Discovery that is still under way finds the new handles by itself.
  if (!step_.pending()) export_telemetry();
}

void Peer::serve_telemetry(const Call& call) {
  if (call.member() == "StopNotify") {
    if (!sessions_.contains(call.sender())) return call.fail("Failed", "No notify session started");
    forget_client(call.sender());
    return call.reply();
  }
  if (state_ != State::kConnected) return serve_other_attribute(call);
  if (call.member() == "ReadValue") return read_value(call);
  if (call.member() != "StartNotify") return serve_other_attribute(call);
  sessions_.insert(call.sender());
  apply_sessions();
  call.reply();
}

void Peer::serve_other_attribute(const Call& call) const {
  if (state_ != State::kConnected) return call.fail("Failed", "Not connected");
  call.fail("NotSupported", "Operation is not supported");
}

void Peer::read_value(const Call& call) {
  if (exported_handle_ != device_.first_handle()) {
    return call.fail("Failed", "Operation failed with ATT error: 0x01");
  }
  const Bytes value = device_.read();
  tree_.publish(telemetry_path_, {{"Value", value}});
  call.reply("ay", value);
}

void Peer::apply_sessions() {
  tree_.update(telemetry_path_, {{"Notifying", !sessions_.empty()}});
  device_.subscribe(!sessions_.empty() && exported_handle_ == device_.first_handle());
}

bool Peer::notify(ByteView value) {
  if (!tree_.publish(telemetry_path_, {{"Value", Bytes(value.begin(), value.end())}})) return false;
  if (device_.spec().lossless) {
    for (const auto& client : sessions_) adapter_.flow.count_signal(client);
  }
  return true;
}

bool Peer::congested() const {
  return std::any_of(sessions_.begin(), sessions_.end(),
                     [this](const auto& client) { return adapter_.flow.congested(client); });
}

}  // namespace gaugeway::sim
