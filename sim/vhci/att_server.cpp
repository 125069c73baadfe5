// Bluetooth Core Specification, volume 3, parts F (ATT) and G (GATT).

#include "vhci/att_server.hpp"

#include <algorithm>

#include "gaugeway/protocol/gatt.hpp"
#include "vhci/wire.hpp"

namespace gaugeway::sim {
namespace {

/// A response has the opcode of its request plus one.
enum Opcode : uint8_t {
  kError = 0x01,
  kExchangeMtu = 0x02,
  kFindInformation = 0x04,
  kFindByTypeValue = 0x06,
  kReadByType = 0x08,
  kRead = 0x0a,
  kReadResponse = 0x0b,
  kReadBlob = 0x0c,
  kReadByGroupType = 0x10,
  kWrite = 0x12,
  kNotification = 0x1b,
  kIndication = 0x1d,
  kConfirmation = 0x1e,
  kCommandFlag = 0x40,
};

enum ErrorCode : uint8_t {
  kInvalidHandle = 0x01,
  kReadNotPermitted = 0x02,
  kWriteNotPermitted = 0x03,
  kInvalidPdu = 0x04,
  kNotSupported = 0x06,
  kInvalidOffset = 0x07,
  kNotFound = 0x0a,
  kInvalidLength = 0x0d,
  kUnsupportedGroupType = 0x10,
};

constexpr uint16_t kPrimaryService = 0x2800;
constexpr uint16_t kSecondaryService = 0x2801;
constexpr uint16_t kCharacteristicType = 0x2803;
constexpr uint16_t kConfiguration = 0x2902;
constexpr uint8_t kCanRead = 0x02;
constexpr uint8_t kCanNotify = 0x10;
constexpr uint8_t kCanIndicate = 0x20;
constexpr uint16_t kServiceChangedHandle = 6;
constexpr uint16_t kServiceChangedConfigurationHandle = 7;
constexpr unsigned kNotificationsPerRequest = 32;

Bytes u16(uint16_t value) {
  return Writer().u16(value).bytes;
}

/// Gives a UUID its 16-bit form if it has one.
Bytes shorten(ByteView uuid) {
  const Bytes base = uuid_bytes("00000000-0000-1000-8000-00805f9b34fb");
  if (uuid.size() == base.size() && std::equal(base.begin(), base.begin() + 12, uuid.begin()) &&
      field16(uuid, 14) == 0) {
    return u16(field16(uuid, 12));
  }
  return {uuid.begin(), uuid.end()};
}

bool well_formed(ByteView pdu) {
  switch (pdu[0]) {
    case kExchangeMtu:
    case kRead:
      return pdu.size() == 3;
    case kFindInformation:
    case kReadBlob:
      return pdu.size() == 5;
    case kReadByType:
    case kReadByGroupType:
      return pdu.size() == 7 || pdu.size() == 21;
    case kFindByTypeValue:
      return pdu.size() >= 7;
    case kWrite:
    case kWrite | kCommandFlag:
      return pdu.size() >= 3;
    default:
      return true;
  }
}

}  // namespace

std::vector<AttServer::Attribute> AttServer::attributes() const {
  const auto declaration = [](uint16_t handle, uint8_t properties, const Bytes& uuid) {
    return Attribute{handle, u16(kCharacteristicType),
                     Writer().u8(properties).u16(handle + 1).append(uuid).bytes};
  };
  const uint16_t first = device_.first_handle();
  const uint16_t last = first + 3;
  const Bytes telemetry = uuid_bytes(protocol::kTelemetryUuid);
  const std::string_view name = device_.name();
  return {
      {1, u16(kPrimaryService), u16(0x1800), 3},
      declaration(2, kCanRead, u16(0x2a00)),
      {3, u16(0x2a00), Bytes(name.begin(), name.end())},
      {4, u16(kPrimaryService), u16(0x1801), kServiceChangedConfigurationHandle},
      declaration(5, kCanIndicate, u16(0x2a05)),
      {kServiceChangedHandle, u16(0x2a05), {}},
      {kServiceChangedConfigurationHandle, u16(kConfiguration), u16(indicate_changes_ ? 2 : 0)},
      {first, u16(kPrimaryService), uuid_bytes(protocol::kServiceUuid), last},
      declaration(first + 1, kCanRead | kCanNotify, telemetry),
      {value_handle(), telemetry, {}},
      {last, u16(kConfiguration), u16(device_.subscribed() ? 1 : 0)},
  };
}

std::optional<AttServer::Attribute> AttServer::find(uint16_t handle) const {
  for (const Attribute& attribute : attributes()) {
    if (attribute.handle == handle) return attribute;
  }
  return std::nullopt;
}

void AttServer::receive(ByteView pdu) {
  if (pdu.empty()) return;
  if (!well_formed(pdu)) return reject(pdu.first(1), kInvalidPdu);
  switch (pdu[0]) {
    case kExchangeMtu:
      return exchange_mtu(pdu);
    case kFindInformation:
    case kFindByTypeValue:
    case kReadByType:
    case kReadByGroupType:
      return search(pdu);
    case kRead:
    case kReadBlob:
      return read(pdu);
    case kWrite:
    case kWrite | kCommandFlag:
      return write(pdu);
    case kError:
    case kReadResponse:
      awaiting_response_ = false;
      return device_.wake();
    case kConfirmation:
      awaiting_confirmation_ = false;
      if (change_unannounced_) announce_moved_handles();
      return;
    case kIndication:
      return send_(Writer().u8(kConfirmation));
    default:
      // Requests have even opcodes.
      if (pdu[0] % 2 == 0) reject(pdu.first(1), kNotSupported);
  }
}

void AttServer::reject(ByteView request, uint8_t error) const {
  if ((request[0] & kCommandFlag) != 0) return;
  send_(Writer().u8(kError).u8(request[0]).u16(field16(request, 1)).u8(error));
}

void AttServer::exchange_mtu(ByteView request) {
  mtu_ = std::clamp<size_t>(field16(request, 1), 23, device_.mtu());
  send_(Writer().u8(kExchangeMtu + 1).u16(device_.mtu()));
}

Bytes AttServer::search_entry(ByteView request, const Attribute& attribute) {
  Writer entry;
  entry.u16(attribute.handle);
  if (request[0] == kFindInformation) return entry.append(attribute.type).bytes;
  if (request[0] == kFindByTypeValue) {
    const ByteView wanted = request.subspan(7);
    if (attribute.type != shorten(request.subspan(5, 2)) ||
        attribute.value != Bytes(wanted.begin(), wanted.end())) {
      return {};
    }
    return entry.u16(std::max(attribute.handle, attribute.group_end)).bytes;
  }
  if (attribute.type != shorten(request.subspan(5))) return {};
  if (request[0] == kReadByGroupType)
    return entry.u16(attribute.group_end).append(attribute.value).bytes;
  if (attribute.handle == value_handle())
    return entry.append(long_read_ = device_.read(), mtu_ - 4).bytes;
  return entry.append(attribute.value, mtu_ - 4).bytes;
}

void AttServer::search(ByteView request) {
  const uint8_t opcode = request[0];
  const uint16_t first = field16(request, 1);
  const uint16_t last = field16(request, 3);
  if (first == 0 || first > last) return reject(request, kInvalidHandle);
  if (opcode == kReadByGroupType) {
    const Bytes type = shorten(request.subspan(5));
    if (type != u16(kPrimaryService) && type != u16(kSecondaryService)) {
      return reject(request, kUnsupportedGroupType);
    }
  }
  // One answer holds entries of one size only.
  Writer entries;
  size_t entry_size = 0;
  for (const Attribute& attribute : attributes()) {
    if (attribute.handle < first || attribute.handle > last) continue;
    const Bytes entry = search_entry(request, attribute);
    if (entry.empty()) continue;
    if (entry_size == 0) entry_size = entry.size();
    if (entry.size() != entry_size || 2 + entries.bytes.size() + entry_size > mtu_) break;
    entries.append(entry);
  }
  if (entry_size == 0) return reject(request, kNotFound);
  Writer response;
  response.u8(opcode + 1);
  if (opcode == kFindInformation) {
    response.u8(entry_size == 4 ? 1 : 2);
  } else if (opcode != kFindByTypeValue) {
    response.u8(entry_size);
  }
  send_(response.append(entries));
}

void AttServer::read(ByteView request) {
  const auto attribute = find(field16(request, 1));
  if (!attribute) return reject(request, kInvalidHandle);
  if (attribute->handle == kServiceChangedHandle) return reject(request, kReadNotPermitted);
  const size_t offset = field16(request, 3);
  const bool telemetry = attribute->handle == value_handle();
  if (telemetry && (offset == 0 || long_read_.empty())) long_read_ = device_.read();
  const ByteView value = telemetry ? long_read_ : attribute->value;
  if (offset > value.size()) return reject(request, kInvalidOffset);
  send_(Writer().u8(request[0] + 1).append(value.subspan(offset), mtu_ - 1));
}

void AttServer::write(ByteView request) {
  const auto attribute = find(field16(request, 1));
  if (!attribute) return reject(request, kInvalidHandle);
  if (attribute->type != u16(kConfiguration)) return reject(request, kWriteNotPermitted);
  if (request.size() != 5) return reject(request, kInvalidLength);
  if (request[0] == kWrite) send_(Writer().u8(kWrite + 1));
  if (attribute->handle == kServiceChangedConfigurationHandle) {
    indicate_changes_ = (request[3] & 2U) != 0;
  } else {
    device_.subscribe((request[3] & 1U) != 0);
  }
}

void AttServer::notify(ByteView value) {
  send_(Writer().u8(kNotification).u16(value_handle()).append(value));
  if (!device_.spec().lossless || awaiting_response_) return;
  if (++notifications_since_request_ < kNotificationsPerRequest) return;
  // Notifications have no flow control, but any answer to a request shows that they were taken.
  notifications_since_request_ = 0;
  awaiting_response_ = true;
  send_(Writer().u8(kRead).u16(1));
}

void AttServer::announce_moved_handles() {
  change_unannounced_ = awaiting_confirmation_;
  if (!indicate_changes_ || awaiting_confirmation_) return;
  awaiting_confirmation_ = true;
  send_(Writer()
            .u8(kIndication)
            .u16(kServiceChangedHandle)
            .u16(kServiceChangedConfigurationHandle + 1)
            .u16(0xffff));
}

}  // namespace gaugeway::sim
