#include "gateway/radio/fake_bluez.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "base/log.hpp"
#include "gaugeway/protocol/gatt.hpp"
#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::radio {
namespace {

Reply failed(const char* message) {
  return {"org.bluez.Error.Failed", message};
}

Reply unknown() {
  return {"org.freedesktop.DBus.Error.UnknownMethod", "no such method or object"};
}

Bytes value_of(const Peripheral& device) {
  return device.garbage.value_or(device.number == 0 ? Bytes(20) : numbered_packet(device.number));
}

template <typename T>
T require(std::optional<T> value) {
  if (!value) throw std::logic_error("a value is missing");
  return *value;
}

}  // namespace

Bytes numbered_packet(uint32_t number) {
  Bytes bytes(protocol::kMaxPacketSize);
  const protocol::Packet packet{.version = 3,
                                .uptime_ms = number * 2000,
                                .voltage_mv = 3000,
                                .charge_centi_mah = static_cast<int32_t>(number)};
  bytes.resize(protocol::encode(packet, bytes.data(), bytes.size()));
  return bytes;
}

void FakeBluez::listen(Listener& listener) {
  listener_ = &listener;
  advertise();
  running ? revive() : kill();
}

Peripheral& FakeBluez::add() {
  const auto address = Address::parse(fmt::format(
      "C0:BA:00:00:{:02X}:{:02X}", (devices.size() + 1) / 256, (devices.size() + 1) % 256));
  Peripheral& device = devices.emplace_back(Peripheral{require(address)});
  device.ticking = scheduler().after(1700ms, [this, &device] { tick(device); });
  return device;
}

void FakeBluez::tick(Peripheral& device) {
  device.ticking = scheduler().after(device.interval, [this, &device] { tick(device); });
  if (!device.sampling) return;
  ++device.number;
  notify(device, value_of(device));
}

void FakeBluez::notify(Peripheral& device, const Bytes& value) {
  if (!device.connected || !device.subscribed || device.mute || device.mute_link) return;
  const size_t room = device.mtu - 3;
  if (!device.notifies || (value.size() > room && !device.cuts_notifications)) return;
  device.notified.push_back(device.number);
  emit([path = characteristic(device).path, value, room](Listener& to) {
    to.value(path, std::span(value).first(std::min(room, value.size())));
  });
}

void FakeBluez::advertise() {
  advertising_ = scheduler().after(250ms, [this] { advertise(); });
  for (Peripheral& device : devices) {
    if (!discovering || !device.present || device.connected) continue;
    Object object = device.listed ? Object{Kind::kDevice, path_of(device)} : describe(device);
    if (!quirks.bare) object.rssi_dbm = -60;
    if (std::exchange(device.listed, true)) {
      change(object);
      continue;
    }
    if (device.name_delay > 0ms) {
      later(device.name_delay, [this, &device] {
        if (discovering) change({.path = path_of(device), .name = device.name});
      });
      object.name.reset();
    }
    emit([object](Listener& to) { to.added(object); });
  }
}

void FakeBluez::send(Method method, const std::string& path, const Bytes& value, Done done) {
  calls[method].push_back(scheduler().now());
  if (!running || method == quirks.ignores) return;
  later(10ms, [=, this] {
    const auto device = std::find_if(devices.begin(), devices.end(), [&](const Peripheral& each) {
      return each.listed && path.starts_with(path_of(each));
    });
    std::optional<Reply> reply = unknown();
    if (device == devices.end()) {
      reply = answer_adapter(method, path);
    } else if (path == path_of(*device)) {
      reply = answer_device(method, *device, done);
    } else if (device->needs_bond && !device->paired) {
      return;
    } else if (path == characteristic(*device).path) {
      reply = answer_characteristic(method, *device, done);
    } else {
      for (const Object& extra : extras(*device)) {
        if (extra.path == path) reply = answer_extra(method, *device, extra, value);
      }
    }
    if (reply) later(0ms, [done, sent = *reply] { done(sent); });
  });
}

std::optional<Reply> FakeBluez::answer_adapter(Method method, const std::string& path) {
  if (!plugged || path != adapter) return unknown();
  if (method == Method::kPowerOn) {
    if (quirks.refuses_power) return Reply{"org.bluez.Error.Blocked", "Blocked through rfkill"};
    power(true);
    return Reply{};
  }
  if (!powered || quirks.refuses_discovery) return Reply{"org.bluez.Error.NotReady", "Not Ready"};
  if (method == Method::kSetDiscoveryFilter) return quirks.bare ? unknown() : Reply{};
  const bool start = method == Method::kStartDiscovery;
  if (std::exchange(discovering, start) && start) return Reply{"org.bluez.Error.InProgress"};
  return Reply{};
}

std::optional<Reply> FakeBluez::answer_device(Method method, Peripheral& device, const Done& done) {
  if (method == Method::kTrust) {
    if (quirks.bare) return unknown();
    device.trusted = true;
    change({.path = path_of(device), .trusted = true});
    return Reply{};
  }
  if (method == Method::kPair) {
    if (!device.pairs || calls[Method::kRegisterAgent].empty()) {
      return Reply{"org.bluez.Error.AuthenticationFailed", "Authentication Failed"};
    }
    device.paired = true;
    change({.path = path_of(device), .paired = true});
    return Reply{};
  }
  if (method == Method::kConnect) {
    if (!powered) return failed("Input/output error");
    if (device.pending_connect) return failed("Operation already in progress");
    if (device.connected) return Reply{};
    connect(device, done);
    return std::nullopt;
  }
  if (const auto pending = std::exchange(device.pending_connect, {})) {
    device.connecting.cancel();
    (*pending)(failed("br-connection-canceled"));
  }
  later(device.connected ? 2500ms : 0ms, [=, this, &device] {
    drop(device);
    if (method == Method::kRemoveDevice) forget(device);
    later(0ms, [done] { done({}); });
  });
  return std::nullopt;
}

void FakeBluez::connect(Peripheral& device, const Done& done) {
  for (const Peripheral& other : devices) overlapping_connects += other.pending_connect ? 1 : 0;
  connects_during_discovery += discovering ? 1 : 0;
  device.pending_connect = done;
  const auto finish = [&device, done](const Reply& reply) {
    device.pending_connect.reset();
    done(reply);
  };
  const auto abort = [finish] { finish(failed("le-connection-abort-by-local")); };
  if (!device.present) {
    device.connecting = scheduler().after(40s, abort);
  } else if (device.answer == Peripheral::Answer::kAborts || links() >= link_limit) {
    refused_links += links() >= link_limit ? 1 : 0;
    device.connecting = scheduler().after(400ms, abort);
  } else if (device.answer == Peripheral::Answer::kIgnores) {
    device.connecting = scheduler().after(device.trusted ? 20s : 4s, [this, &device, abort] {
      device.trusted ? abort() : forget(device);
    });
  } else {
    device.connecting = scheduler().after(device.connect_time, [this, &device, finish] {
      establish(device);
      later(0ms, [this, finish] {
        finish(quirks.fails_after_connecting ? failed("Input/output error") : Reply{});
      });
    });
  }
}

void FakeBluez::establish(Peripheral& device) {
  device.connected = true;
  device.mute_link = false;
  ++device.connections;
  if (!quirks.misses_connected) change({.path = path_of(device), .connected = true});
  later(100ms, [this, &device] {
    if (!device.connected) return;
    if (device.lost_key) return drop(device);
    if (!quirks.resolves_before_listing) publish_services(device);
    if (!quirks.bare) change({.path = path_of(device), .services_resolved = true});
    if (quirks.resolves_before_listing) publish_services(device);
    later(500ms, [this, &device] {
      if (!device.gap_name.empty()) change({.path = path_of(device), .name = device.gap_name});
    });
  });
}

void FakeBluez::publish_services(Peripheral& device) {
  if ((!device.has_telemetry && !device.level) || device.cached_handle == device.handle) return;
  if (device.cached_handle) {
    emit([old = characteristic(device)](Listener& to) { to.removed(old.kind, old.path); });
  }
  device.subscribed = false;
  device.cached_handle = device.handle;
  std::vector<Object> objects = extras(device);
  if (device.has_telemetry) objects.insert(objects.begin(), characteristic(device));
  for (const Object& object : objects) emit([object](Listener& to) { to.added(object); });
}

Reply FakeBluez::answer_extra(Method method, Peripheral& device, const Object& extra,
                              const Bytes& value) {
  if (!device.connected) return failed("Not connected");
  if (method == Method::kReadValue && extra.uuids[0] == protocol::kBatteryLevelUuid) {
    return {.value = require(device.level)};
  }
  if (!device.history) return unknown();
  FakeHistory& history = *device.history;
  if (method == Method::kReadValue) {
    return {.value = extra.uuids[0] == protocol::kInfoUuid ? history.read_info()
                                                           : history.read_totals()};
  }
  if (method != Method::kWriteValue) return {};
  Millis delay = 0ms;
  for (const Bytes& frame : history.reply(value, device.number, device.mtu)) {
    later(delay += history.frame_time, [this, &device, frame, path = extra.path] {
      if (device.connected) listener_->value(path, frame);
    });
  }
  return {};
}

size_t FakeBluez::links() const {
  return std::count_if(devices.begin(), devices.end(),
                       [](const Peripheral& each) { return each.connected; });
}

std::vector<Object> FakeBluez::extras(const Peripheral& device) const {
  std::vector<Object> objects;
  const auto add = [&](const char* uuid) {
    objects.push_back(
        {.kind = Kind::kCharacteristic,
         .path = fmt::format("{}/service00f0/char{}", path_of(device), objects.size()),
         .uuids = {uuid}});
  };
  if (device.level) add(protocol::kBatteryLevelUuid);
  if (!device.history) return objects;
  for (const char* uuid : {protocol::kInfoUuid, protocol::kHistoryUuid, protocol::kTotalsUuid})
    add(uuid);
  return objects;
}

std::optional<Reply> FakeBluez::answer_characteristic(Method method, Peripheral& device,
                                                      const Done& done) {
  if (method == Method::kStopNotify) {
    device.subscribed = false;
    return Reply{};
  }
  if (method == Method::kGetMtu) return quirks.bare ? unknown() : Reply{.mtu = device.mtu};
  if (!device.connected) return failed("Not connected");
  if (device.stale_cache) return failed("Operation failed with ATT error: 0x01");
  if (method == Method::kReadValue) {
    if (!device.mute && !device.mute_link) read(device, done);
    return std::nullopt;
  }
  device.subscribed = true;
  if (quirks.notifies_before_reply) tick(device);
  return Reply{};
}

void FakeBluez::read(Peripheral& device, const Done& done) {
  later(quirks.blob_delay, [this, &device, done, head = value_of(device)] {
    Bytes value = head.size() < size_t(device.mtu - 1) ? head : value_of(device);
    std::copy_n(head.begin(), std::min({head.size(), value.size(), size_t(device.mtu - 1)}),
                value.begin());
    const auto echo = [path = characteristic(device).path, value](Listener& to) {
      to.value(path, value);
    };
    if (quirks.echo == Quirks::Echo::kBeforeReply) emit(echo);
    later(0ms, [done, value] { done({.value = value}); });
    if (quirks.echo == Quirks::Echo::kAfterReply) emit(echo);
  });
}

void FakeBluez::drop(Peripheral& device) {
  if (!std::exchange(device.connected, false)) return;
  Object object{.path = path_of(device)};
  if (!quirks.misses_connected) object.connected = false;
  if (!quirks.bare) object.services_resolved = false;
  change(object);
}

void FakeBluez::hold(Peripheral& device) {
  device.listed = device.trusted = device.connected = true;
  device.cached_handle = device.handle;
}

void FakeBluez::forget(Peripheral& device) {
  device.listed = device.trusted = device.connected = device.subscribed = false;
  device.stale_cache = false;
  device.cached_handle.reset();
  device.pending_connect.reset();
  device.connecting.cancel();
  emit([path = path_of(device)](Listener& to) { to.removed(Kind::kDevice, path); });
}

void FakeBluez::power(bool on) {
  powered = on;
  discovering = false;
  for (Peripheral& device : devices) drop(device);
  change({.kind = Kind::kAdapter, .path = adapter, .powered = on});
}

void FakeBluez::plug(bool in) {
  plugged = in;
  discovering = false;
  for (Peripheral& device : devices) forget(device);
  const Object object{.kind = Kind::kAdapter, .path = adapter, .powered = powered};
  emit([=](Listener& to) { in ? to.added(object) : to.removed(object.kind, object.path); });
}

void FakeBluez::kill() {
  running = discovering = false;
  timers_.clear();
  for (Peripheral& device : devices) {
    const bool kept = device.trusted;
    forget(device);
    device.listed = device.trusted = kept;
  }
  later(0ms, [this] { listener_->lost({Outage::Cause::kNoBluetoothd, "bluetoothd has stopped"}); });
}

void FakeBluez::revive() {
  running = true;
  std::vector<Object> objects = other_objects;
  for (const Peripheral& device : devices) {
    if (device.cached_handle) {
      objects.push_back(characteristic(device));
      for (const Object& extra : extras(device)) objects.push_back(extra);
    }
    if (device.listed) objects.push_back(describe(device));
  }
  if (plugged) objects.push_back({.kind = Kind::kAdapter, .path = adapter, .powered = powered});
  emit([objects](Listener& to) { to.found(objects); });
}

void FakeBluez::later(Millis delay, std::function<void()> action) {
  const uint64_t id = next_timer_++;
  timers_[id] = scheduler().after(delay, [this, id, action = std::move(action)] {
    timers_.erase(id);
    action();
  });
}

void FakeBluez::change(const Object& object) {
  emit([object](Listener& to) { to.changed(object); });
}

void FakeBluez::emit(std::function<void(Listener&)> signal) {
  if (running) later(0ms, [this, signal = std::move(signal)] { signal(*listener_); });
}

std::string FakeBluez::path_of(const Peripheral& device) const {
  return adapter + "/dev_" + device.address.to_string();
}

Object FakeBluez::describe(const Peripheral& device) const {
  Object object{.path = path_of(device), .address = device.address.to_string()};
  object.alias = object.address;
  if (!device.name.empty()) object.name = device.name;
  if (device.advertises_service) object.uuids = {protocol::kServiceUuid};
  object.connected = device.connected;
  object.paired = device.paired;
  if (quirks.bare) return object;
  object.services_resolved = device.connected;
  object.trusted = device.trusted;
  return object;
}

Object FakeBluez::characteristic(const Peripheral& device) const {
  const int handle = device.cached_handle.value_or(0);
  Object object{Kind::kCharacteristic,
                fmt::format("{}/service{:04x}/char{:04x}", path_of(device), handle, handle + 1)};
  object.uuids = {protocol::kTelemetryUuid};
  if (!quirks.bare) object.mtu = device.mtu;
  return object;
}

Bench::Bench() {
  log::redirect([this](log::Level, std::string_view text) { log.emplace_back(text); });
}

Bench::~Bench() {
  log::redirect({});
}

void Bench::start(bool scan_only) {
  const Radio::Receiver keep = [this](const Delivery& delivery) {
    Received& all = received[delivery.address];
    if (all.numbers.empty()) all.first_name = delivery.advertised_name;
    protocol::Packet packet;
    const Bytes bytes(delivery.packet.begin(), delivery.packet.end());
    if (protocol::decode(bytes.data(), bytes.size(), packet) != protocol::DecodeStatus::kOk ||
        bytes != numbered_packet(packet.charge_centi_mah)) {
      return all.others.push_back(bytes);
    }
    all.numbers.push_back(packet.charge_centi_mah);
    all.first_on_link += delivery.first_on_link ? 1 : 0;
  };
  radio = follow(bluez, settings, known, scan_only ? nullptr : keep, 1,
                 collector ? &*collector : nullptr);
}

bool Bench::delivers_within(const Peripheral& device, Millis limit) {
  const size_t before = from(device).numbers.size();
  for (; limit > 0ms && from(device).numbers.size() == before; limit -= 100ms) run(100ms);
  return from(device).numbers.size() > before;
}

LinkStatus Bench::link(const Peripheral& device) const {
  for (const LinkStatus& each : radio->status().links) {
    if (each.address == device.address) return each;
  }
  return {.address = device.address, .state = "not listed"};
}

}  // namespace gaugeway::radio
