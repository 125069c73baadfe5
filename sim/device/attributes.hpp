#pragma once

#include "device/spec.hpp"

namespace gaugeway::sim {

/// What a characteristic is for. `kLive` has the newest sample: the telemetry or the battery level.
enum class Role : uint8_t { kLive, kInfo, kHistory, kTotals };

/// The ATT errors, besides those of the history's protocol.
enum AttCode : uint8_t {
  kAttOk = 0x00,
  kInvalidHandle = 0x01,
  kReadNotPermitted = 0x02,
  kWriteNotPermitted = 0x03,
  kInvalidPdu = 0x04,
  kNotSupported = 0x06,
  kInvalidOffset = 0x07,
  kNotFound = 0x0a,
  kInvalidLength = 0x0d,
  kUnlikelyError = 0x0e,
  kInsufficientEncryption = 0x0f,
  kUnsupportedGroupType = 0x10,
};

struct Characteristic {
  enum Property : uint8_t { kRead = 0x02, kWrite = 0x08, kNotify = 0x10, kIndicate = 0x20 };

  bool can(Property property) const { return (properties & property) != 0; }

  Role role;
  const char* uuid;
  uint8_t properties;
  /// Of its declaration from the service's. The value follows and, if it notifies, the descriptor.
  uint16_t offset;
};

/// The one service of a device besides GAP and GATT. Both stacks serve it from this table.
struct AttributeTable {
  explicit AttributeTable(const DeviceSpec& spec);

  const char* uuid;
  std::vector<Characteristic> characteristics;
  uint16_t last_offset = 0;
};

}  // namespace gaugeway::sim
