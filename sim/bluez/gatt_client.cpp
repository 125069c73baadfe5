#include "bluez/gatt_client.hpp"

#include <fmt/core.h>

namespace gaugeway::sim {
namespace {

using enum Characteristic::Property;

constexpr uint16_t kGattServiceHandle = 4;
constexpr size_t kWriteHeaderSize = 3;

void fail_with(uint8_t att_error, const Call& call) {
  switch (att_error) {
    case kReadNotPermitted:
      return call.fail("NotPermitted", "Read not permitted");
    case kWriteNotPermitted:
      return call.fail("NotPermitted", "Write not permitted");
    case kInvalidLength:
      return call.fail("InvalidArguments", "Invalid Length");
    case kNotSupported:
      return call.fail("NotSupported", "Operation is not supported");
    default:
      call.fail("Failed",
                fmt::format("Operation failed with ATT error: {:#04x}", att_error).c_str());
  }
}

Strings flags(const Characteristic& characteristic) {
  Strings names;
  if (characteristic.can(kRead)) names.emplace_back("read");
  if (characteristic.can(kWrite)) names.emplace_back("write");
  if (characteristic.can(kNotify)) names.emplace_back("notify");
  if (characteristic.can(kIndicate)) names.emplace_back("indicate");
  return names;
}

}  // namespace

void GattClient::set_connected(bool connected) {
  connected_ = connected;
  if (!connected || first_handle_ == 0) return;
  tree_.store(service_changed_path_, {{"MTU", device_.mtu()}});
  for (const auto& entry : exported_) tree_.store(entry.second.path, {{"MTU", device_.mtu()}});
  apply_sessions();
}

void GattClient::discover() {
  if (first_handle_ == device_.first_handle()) return;
  if (first_handle_ == 0) {
    add_service(kGattServiceHandle, standard_uuid(0x1801));
    service_changed_path_ = add_characteristic(
        kGattServiceHandle, {.properties = kIndicate, .offset = 1}, standard_uuid(0x2a05),
        std::bind_front(&GattClient::serve_other_attribute, this));
  } else {
    tree_.remove(service_path(first_handle_));
  }
  first_handle_ = device_.first_handle();
  add_service(first_handle_, device_.table().uuid);
  for (const Characteristic& each : device_.table().characteristics) {
    exported_[each.role] = {
        each, add_characteristic(first_handle_, each, each.uuid,
                                 std::bind_front(&GattClient::serve, this, each.role))};
  }
}

std::string GattClient::service_path(uint16_t handle) const {
  return fmt::format("{}/service{:04x}", path_, handle);
}

void GattClient::add_service(uint16_t handle, const std::string& uuid) {
  tree_.add(
      service_path(handle),
      {&kService, {{"UUID", uuid}, {"Device", path_}, {"Primary", true}, {"Includes", Strings{}}}});
}

std::string GattClient::add_characteristic(uint16_t service, const Characteristic& characteristic,
                                           const std::string& uuid,
                                           const std::function<void(const Call&)>& on_call) {
  const int handle = service + characteristic.offset;
  std::string path = fmt::format("{}/char{:04x}", service_path(service), handle);
  const bool configurable = characteristic.can(kNotify) || characteristic.can(kIndicate);
  Properties properties = {{"UUID", uuid}, {"Service", service_path(service)}, {"Value", Bytes{}}};
  if (configurable) properties.emplace_back("Notifying", false);
  properties.emplace_back("Flags", flags(characteristic));
  if (characteristic.can(kNotify)) properties.emplace_back("NotifyAcquired", false);
  properties.emplace_back("MTU", device_.mtu());
  tree_.add(path, {&kCharacteristic, properties, on_call});
  if (configurable) {
    tree_.add(fmt::format("{}/desc{:04x}", path, handle + 2),
              {&kDescriptor,
               {{"UUID", standard_uuid(0x2902)}, {"Characteristic", path}, {"Value", Bytes{}}},
               std::bind_front(&GattClient::serve_other_attribute, this)});
  }
  return path;
}

void GattClient::serve(Role role, const Call& call) {
  Exported& exported = exported_.at(role);
  if (call.member() == "StopNotify") {
    if (exported.sessions.erase(call.sender()) == 0) {
      return call.fail("Failed", "No notify session started");
    }
    apply(exported);
    return call.reply();
  }
  if (!connected_) return serve_other_attribute(call);
  if (device_.locked()) {
    return raise_security_(call, [this, role, call] {
      if (exported_.contains(role)) serve(role, call);
    });
  }
  if (call.member() == "ReadValue") return read(exported, call);
  if (call.member() == "WriteValue") return write(exported, call);
  if (call.member() == "StartNotify") return start_notify(exported, call);
  serve_other_attribute(call);
}

void GattClient::serve_other_attribute(const Call& call) const {
  if (!connected_) return call.fail("Failed", "Not connected");
  fail_with(kNotSupported, call);
}

bool GattClient::reaches(const Call& call) {
  uint8_t error = kAttOk;
  if (device_.loses_link()) {
    error = kUnlikelyError;
  } else if (first_handle_ != device_.first_handle()) {
    error = kInvalidHandle;
  }
  if (error != kAttOk) fail_with(error, call);
  return error == kAttOk;
}

void GattClient::read(const Exported& exported, const Call& call) {
  if (!reaches(call)) return;
  if (!exported.characteristic.can(kRead)) return fail_with(kReadNotPermitted, call);
  const Bytes value = device_.read(exported.characteristic.role);
  tree_.publish(exported.path, {{"Value", value}});
  call.reply("ay", value);
}

void GattClient::write(const Exported& exported, const Call& call) {
  const Bytes value = call.read_bytes();
  const Value type = call.read_options()["type"];
  // Unless it is told to send a request, bluetoothd goes by the characteristic's properties.
  const bool request = type == Value(std::string("request"));
  if (!request && (type != Value() || !exported.characteristic.can(kWrite))) {
    return fail_with(kNotSupported, call);
  }
  if (!reaches(call)) return;
  // A longer value needs prepared writes, which no device has.
  if (value.size() + kWriteHeaderSize > device_.mtu()) return fail_with(kNotSupported, call);
  if (!exported.characteristic.can(kWrite)) return fail_with(kWriteNotPermitted, call);
  const uint8_t error = device_.write(value);
  error == kAttOk ? call.reply() : fail_with(error, call);
}

void GattClient::start_notify(Exported& exported, const Call& call) {
  if (!exported.characteristic.can(kNotify)) return fail_with(kNotSupported, call);
  exported.sessions.insert(call.sender());
  apply(exported);
  call.reply();
}

void GattClient::forget_client(const std::string& client) {
  for (auto& entry : exported_) {
    if (entry.second.sessions.erase(client) != 0) apply(entry.second);
  }
}

void GattClient::apply_sessions() {
  for (const auto& entry : exported_) {
    if (entry.second.characteristic.can(kNotify)) apply(entry.second);
  }
}

void GattClient::apply(const Exported& exported) {
  const bool on = !exported.sessions.empty();
  tree_.update(exported.path, {{"Notifying", on}});
  // The device may be connected through another adapter.
  if (!connected_) return;
  device_.subscribe(on && !device_.locked() && first_handle_ == device_.first_handle(),
                    exported.characteristic.role);
}

bool GattClient::notify(Role role, ByteView value) {
  return tree_.publish(exported_.at(role).path, {{"Value", Bytes(value.begin(), value.end())}});
}

}  // namespace gaugeway::sim
