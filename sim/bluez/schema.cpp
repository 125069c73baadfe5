#include "bluez/schema.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace gaugeway::sim {
namespace {

constexpr bool kWritable = true;

constexpr MethodSchema kIntrospectableMethods[] = {{"Introspect", "", "xml:s"}};
constexpr MethodSchema kPropertiesMethods[] = {{"Get", "interface:s name:s", "value:v"},
                                               {"Set", "interface:s name:s value:v"},
                                               {"GetAll", "interface:s", "properties:a{sv}"}};
constexpr MethodSchema kPropertiesSignals[] = {
    {"PropertiesChanged", "interface:s changed_properties:a{sv} invalidated_properties:as"}};
constexpr MethodSchema kManagerMethods[] = {{"GetManagedObjects", "", "objects:a{oa{sa{sv}}}"}};
constexpr MethodSchema kManagerSignals[] = {{"InterfacesAdded", "object:o interfaces:a{sa{sv}}"},
                                            {"InterfacesRemoved", "object:o interfaces:as"}};

constexpr MethodSchema kAgentManagerMethods[] = {{"RegisterAgent", "agent:o capability:s"},
                                                 {"UnregisterAgent", "agent:o"},
                                                 {"RequestDefaultAgent", "agent:o"}};

constexpr MethodSchema kAdapterMethods[] = {{"StartDiscovery"},
                                            {"SetDiscoveryFilter", "properties:a{sv}"},
                                            {"StopDiscovery"},
                                            {"RemoveDevice", "device:o"},
                                            {"GetDiscoveryFilters", "", "filters:as"}};
constexpr PropertySchema kAdapterProperties[] = {{"Address", "s"},
                                                 {"AddressType", "s"},
                                                 {"Name", "s"},
                                                 {"Alias", "s", kWritable},
                                                 {"Class", "u"},
                                                 {"Powered", "b", kWritable},
                                                 {"Discoverable", "b", kWritable},
                                                 {"DiscoverableTimeout", "u", kWritable},
                                                 {"Pairable", "b", kWritable},
                                                 {"PairableTimeout", "u", kWritable},
                                                 {"Discovering", "b"},
                                                 {"UUIDs", "as"},
                                                 {"Modalias", "s"},
                                                 {"Roles", "as"},
                                                 {"ExperimentalFeatures", "as"}};

constexpr MethodSchema kDeviceMethods[] = {
    {"Disconnect"}, {"Connect"},      {"ConnectProfile", "UUID:s"}, {"DisconnectProfile", "UUID:s"},
    {"Pair"},       {"CancelPairing"}};
constexpr PropertySchema kDeviceProperties[] = {{"Address", "s"},
                                                {"AddressType", "s"},
                                                {"Name", "s"},
                                                {"Alias", "s", kWritable},
                                                {"Class", "u"},
                                                {"Appearance", "q"},
                                                {"Icon", "s"},
                                                {"Paired", "b"},
                                                {"Bonded", "b"},
                                                {"Trusted", "b", kWritable},
                                                {"Blocked", "b", kWritable},
                                                {"LegacyPairing", "b"},
                                                {"RSSI", "n"},
                                                {"Connected", "b"},
                                                {"UUIDs", "as"},
                                                {"Modalias", "s"},
                                                {"Adapter", "o"},
                                                {"ManufacturerData", "a{qv}"},
                                                {"ServiceData", "a{sv}"},
                                                {"TxPower", "n"},
                                                {"ServicesResolved", "b"},
                                                {"WakeAllowed", "b", kWritable}};

constexpr PropertySchema kServiceProperties[] = {
    {"UUID", "s"}, {"Device", "o"}, {"Primary", "b"}, {"Includes", "ao"}};

constexpr MethodSchema kCharacteristicMethods[] = {{"ReadValue", "options:a{sv}", "value:ay"},
                                                   {"WriteValue", "value:ay options:a{sv}"},
                                                   {"AcquireWrite", "options:a{sv}", "fd:h mtu:q"},
                                                   {"AcquireNotify", "options:a{sv}", "fd:h mtu:q"},
                                                   {"StartNotify"},
                                                   {"StopNotify"}};
constexpr PropertySchema kCharacteristicProperties[] = {
    {"UUID", "s"},   {"Service", "o"},       {"Value", "ay"},         {"Notifying", "b"},
    {"Flags", "as"}, {"WriteAcquired", "b"}, {"NotifyAcquired", "b"}, {"MTU", "q"}};
constexpr PropertySchema kDescriptorProperties[] = {
    {"UUID", "s"}, {"Characteristic", "o"}, {"Value", "ay"}};

std::string arguments_xml(std::string_view arguments, std::string_view direction) {
  std::string xml;
  if (arguments.empty()) return xml;
  for (const auto argument : split(arguments, ' ')) {
    const auto [name, type] = cut(argument, ':');
    xml += fmt::format(R"(<arg name="{}" type="{}"{}/>)", name, type, direction);
  }
  return xml;
}

template <typename Member>
const Member* find_member(std::span<const Member> members, std::string_view name) {
  for (const Member& member : members) {
    if (member.name == name) return &member;
  }
  return nullptr;
}

}  // namespace

const Schema kIntrospectable{"org.freedesktop.DBus.Introspectable", kIntrospectableMethods};
const Schema kProperties{
    "org.freedesktop.DBus.Properties", kPropertiesMethods, {}, kPropertiesSignals};
const Schema kObjectManager{
    "org.freedesktop.DBus.ObjectManager", kManagerMethods, {}, kManagerSignals};
const Schema kAgentManager{"org.bluez.AgentManager1", kAgentManagerMethods};
const Schema kAdapter{"org.bluez.Adapter1", kAdapterMethods, kAdapterProperties};
const Schema kDevice{"org.bluez.Device1", kDeviceMethods, kDeviceProperties};
const Schema kService{"org.bluez.GattService1", {}, kServiceProperties};
const Schema kCharacteristic{"org.bluez.GattCharacteristic1", kCharacteristicMethods,
                             kCharacteristicProperties};
const Schema kDescriptor{"org.bluez.GattDescriptor1", std::span(kCharacteristicMethods).first(2),
                         kDescriptorProperties};

std::string MethodSchema::signature() const {
  std::string types;
  for (const auto argument : split(in, ' ')) types += cut(argument, ':').second;
  return types;
}

const MethodSchema* Schema::method(std::string_view member) const {
  return find_member(methods, member);
}

const PropertySchema* Schema::property(std::string_view member) const {
  return find_member(properties, member);
}

std::string Schema::xml() const {
  std::string xml = fmt::format(R"(<interface name="{}">)", name);
  for (const MethodSchema& member : methods) {
    xml += fmt::format(R"(<method name="{}">{}{}</method>)", member.name,
                       arguments_xml(member.in, R"( direction="in")"),
                       arguments_xml(member.out, R"( direction="out")"));
  }
  for (const MethodSchema& member : signals) {
    xml +=
        fmt::format(R"(<signal name="{}">{}</signal>)", member.name, arguments_xml(member.in, ""));
  }
  for (const PropertySchema& member : properties) {
    xml += fmt::format(R"(<property name="{}" type="{}" access="{}"></property>)", member.name,
                       member.type, member.writable ? "readwrite" : "read");
  }
  return xml + "</interface>";
}

std::string standard_uuid(unsigned short_form) {
  return fmt::format("{:08x}-0000-1000-8000-00805f9b34fb", short_form);
}

}  // namespace gaugeway::sim
