#include "bluez/peer.hpp"

#include <fmt/core.h>

#include <algorithm>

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
constexpr char kAborted[] = "le-connection-abort-by-local";

}  // namespace

Peer::Peer(AdapterState& adapter, Device& device, bool discovered)
    : adapter_(adapter),
      tree_(adapter.tree),
      device_(device),
      path_(fmt::format("{}/dev_{}", adapter.path, address_text(device.spec().address, '_'))) {
  if (discovered) learn_advertisement();
  Properties properties = {{"Address", address_text(device.spec().address)},
                           {"AddressType", "random"s},
                           {"Paired", record().bonded},
                           {"Bonded", record().bonded},
                           {"Trusted", record().trusted},
                           {"Blocked", record().blocked},
                           {"LegacyPairing", false},
                           {"RSSI", discovered ? Value(kRssiDbm) : Value()},
                           {"Connected", false},
                           {"Adapter", adapter.path},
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
    record().uuids = {device_.table().uuid};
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
  adapter_.budget().note(adapter_.links);
  size_t& most = adapter_.machine.most_pending_connects;
  most = std::max(most, adapter_.pending_connects);
  state_ = state;
  last_seen_ = Clock::now();
  step_.cancel();
  authorization_.reset();
  disconnect_timer_.cancel();
}

void Peer::after(Clock::duration real_delay, std::function<void()> action) {
  step_.after(adapter_.machine.timing.scaled(real_delay), std::move(action));
}

void Peer::erase() {
  set_state(State::kRemoved);
  tree_.remove(path_);
  gatt_.forget();
  adapter_.hardware.records.erase(device_.spec().address);
}

void Peer::hear_advertisement() {
  last_seen_ = Clock::now();
  const bool has_uuid = !device_.has(Fault::kNoUuid);
  if (heard_ && heard_->first == device_.name() && heard_->second == has_uuid) return;
  heard_.emplace(device_.name(), has_uuid);
  learn_advertisement();
  Properties changes = identity();
  changes.emplace_back("RSSI", kRssiDbm);
  tree_.update(path_, changes);
}

void Peer::end_discovery() {
  heard_.reset();
  tree_.update(path_, {{"RSSI", {}}});
}

void Peer::expire_if_stale() {
  if (state_ != State::kIdle || record().kept()) return;
  if (Clock::now() - last_seen_ > adapter_.machine.timing.expiry) erase();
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
  if (call.member() == "Pair") return pair(call);
  if (call.member() == "CancelPairing") return cancel_pairing(call);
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
  tree_.update(path_, {{property, on}});
  if (record().blocked) power_off();
}

void Peer::connect(const Call& call) {
  if (state_ == State::kConnected) return call.reply();
  if (state_ == State::kConnecting) return call.fail("Failed", "Operation already in progress");
  if (!adapter_.powered) return call.fail("Failed", "Input/output error");
  connect_call_ = call;
  begin_connecting();
}

void Peer::begin_connecting() {
  set_state(State::kConnecting);
  const auto deadline = Clock::now() + adapter_.machine.timing.scaled(kAbsentTimeout);
  after(adapter_.discovering ? kConnectTimeInDiscovery : kConnectTime,
        [this, deadline] { attempt(deadline); });
}

void Peer::attempt(Clock::time_point deadline) {
  ControllerFaults& faults = adapter_.machine.faults;
  if (!adapter_.hears(device_) || record().blocked) {
    if (Clock::now() >= deadline) return fail_connect(kAborted);
    return step_.after(kRetryInterval, [this, deadline] { attempt(deadline); });
  }
  if (!adapter_.budget().admit(adapter_.links)) return fail_connect(kAborted);
  if (device_.has(Fault::kIgnore)) {
    return after(kIgnoredTimeout, [this] { record().trusted ? fail_connect(kAborted) : erase(); });
  }
  if (device_.has(Fault::kRefuse) || faults.take_abort()) return fail_connect(kAborted);
  establish();
}

void Peer::fail_connect(const char* reason) {
  set_state(State::kIdle);
  if (const auto call = std::exchange(connect_call_, {})) call->fail("Failed", reason);
  fail_pairing("ConnectionAttemptFailed", "Page Timeout");
}

void Peer::establish() {
  set_state(State::kConnected);
  record().was_connected = true;
  device_.connect(*this);
  if (adapter_.machine.quiet_connects) {
    tree_.store(path_, {{"Connected", true}});
  } else {
    tree_.update(path_, {{"Connected", true}});
  }
  if (const auto call = std::exchange(connect_call_, {})) call->reply();
  if (!resume_encryption()) return end_link(false);
  gatt_.set_connected(true);
  after(kResolveTime, [this] { resolve_services(); });
  if (pair_call_) finish_pairing();
}

void Peer::resolve_services() {
  gatt_.discover();
  learn_advertisement();
  record().uuids = {standard_uuid(0x1800), standard_uuid(0x1801), device_.table().uuid};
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
  gatt_.set_connected(false);
  if (local) tree_.update(path_, {{"ServicesResolved", false}});
  tree_.update(path_, {{"ServicesResolved", false}, {"Connected", false}});
  for (const Call& call : std::exchange(disconnect_calls_, {})) call.reply();
  if (remove_when_disconnected_) erase();
}

void Peer::announce_moved_handles() {
  // Discovery that is still under way finds the new handles by itself.
  if (!step_.pending()) gatt_.discover();
}

bool Peer::notify(Role role, ByteView value) {
  if (!gatt_.notify(role, value)) return false;
  if (device_.spec().lossless) {
    for (const auto& client : gatt_.listeners()) adapter_.flow.count_signal(client);
  }
  return true;
}

bool Peer::congested() const {
  return std::any_of(gatt_.listeners().begin(), gatt_.listeners().end(),
                     [this](const auto& client) { return adapter_.flow.congested(client); });
}

}  // namespace gaugeway::sim
