#pragma once

// The D-Bus interfaces of bluetoothd 5.66, as far as the stand-in has them.

#include <span>
#include <string>
#include <string_view>

namespace gaugeway::sim {

struct MethodSchema {
  std::string_view name;
  std::string_view in;  ///< Such as "value:ay options:a{sv}".
  std::string_view out;

  std::string signature() const;
};

struct PropertySchema {
  const char* name;
  const char* type;
  bool writable = false;
};

struct Schema {
  const char* name;
  std::span<const MethodSchema> methods;
  std::span<const PropertySchema> properties;
  std::span<const MethodSchema> signals;

  /// Null if there is none.
  const MethodSchema* method(std::string_view member) const;
  const PropertySchema* property(std::string_view member) const;
  std::string xml() const;
};

extern const Schema kIntrospectable, kProperties, kObjectManager;
extern const Schema kAgentManager, kAdapter, kDevice, kService, kCharacteristic, kDescriptor;

/// One of the Bluetooth SIG's 16-bit UUIDs, written out.
std::string standard_uuid(unsigned short_form);

}  // namespace gaugeway::sim
