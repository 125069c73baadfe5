// Bluetooth Core Specification, volume 3, parts F (ATT) and G (GATT).

#include "vhci/att_server.hpp"

#include <algorithm>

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

constexpr uint16_t kPrimaryService = 0x2800;
constexpr uint16_t kSecondaryService = 0x2801;
constexpr uint16_t kCharacteristicType = 0x2803;
constexpr uint16_t kConfiguration = 0x2902;
constexpr uint16_t kServiceChangedHandle = 6;
constexpr uint16_t kServiceChangedConfigurationHandle = 7;
constexpr unsigned kNotificationsPerRequest = 32;

Bytes u16(uint16_t value) {
  return Writer().u16(value).bytes;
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
  const AttributeTable& table = device_.table();
  const std::string_view name = device_.name();
  std::vector<Attribute> all = {
      {1, u16(kPrimaryService), u16(0x1800), 3},
      declaration(2, Characteristic::kRead, u16(0x2a00)),
      {3, u16(0x2a00), Bytes(name.begin(), name.end())},
      {4, u16(kPrimaryService), u16(0x1801), kServiceChangedConfigurationHandle},
      declaration(5, Characteristic::kIndicate, u16(0x2a05)),
      {kServiceChangedHandle, u16(0x2a05), {}},
      {kServiceChangedConfigurationHandle, u16(kConfiguration), u16(indicate_changes_ ? 2 : 0)},
      {first, u16(kPrimaryService), shorten(uuid_bytes(table.uuid)),
       static_cast<uint16_t>(first + table.last_offset)},
  };
  for (const Characteristic& each : table.characteristics) {
    uint16_t handle = first + each.offset;
    const Bytes uuid = shorten(uuid_bytes(each.uuid));
    all.push_back(declaration(handle, each.properties, uuid));
    all.push_back({.handle = ++handle, .type = uuid, .owner = &each});
    if (!each.can(Characteristic::kNotify)) continue;
    all.push_back({.handle = ++handle,
                   .type = u16(kConfiguration),
                   .value = u16(device_.subscribed(each.role) ? 1 : 0),
                   .owner = &each});
  }
  return all;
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
  return entry.append(value(attribute, 0), mtu_ - 4).bytes;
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
    if (opcode == kReadByType && attribute.type == shorten(request.subspan(5)) &&
        refusal(attribute) != kAttOk) {
      if (entry_size != 0) break;
      return reject(Writer().u8(opcode).u16(attribute.handle), refusal(attribute));
    }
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

uint8_t AttServer::refusal(const Attribute& attribute) const {
  if (attribute.handle == kServiceChangedHandle) return kReadNotPermitted;
  if (attribute.owner == nullptr || attribute.type == u16(kConfiguration)) return kAttOk;
  if (!attribute.owner->can(Characteristic::kRead)) return kReadNotPermitted;
  return device_.locked() ? kInsufficientEncryption : kAttOk;
}

ByteView AttServer::value(const Attribute& attribute, size_t offset) {
  if (attribute.owner == nullptr || attribute.type == u16(kConfiguration)) return attribute.value;
  if (std::exchange(long_read_handle_, attribute.handle) != attribute.handle || offset == 0) {
    long_read_ = device_.read(attribute.owner->role);
  }
  return long_read_;
}

void AttServer::read(ByteView request) {
  const auto attribute = find(field16(request, 1));
  if (!attribute) return reject(request, kInvalidHandle);
  if (attribute->owner != nullptr && device_.loses_link()) return;
  if (const uint8_t error = refusal(*attribute)) return reject(request, error);
  const size_t offset = field16(request, 3);
  const ByteView whole = value(*attribute, offset);
  if (offset > whole.size()) return reject(request, kInvalidOffset);
  send_(Writer().u8(request[0] + 1).append(whole.subspan(offset), mtu_ - 1));
}

void AttServer::write(ByteView request) {
  const auto attribute = find(field16(request, 1));
  if (!attribute) return reject(request, kInvalidHandle);
  const Characteristic* owner = attribute->owner;
  const bool configures = attribute->type == u16(kConfiguration);
  if (owner != nullptr && device_.locked()) return reject(request, kInsufficientEncryption);
  if (configures) {
    if (request.size() != 5) return reject(request, kInvalidLength);
  } else {
    if (owner == nullptr || !owner->can(Characteristic::kWrite))
      return reject(request, kWriteNotPermitted);
    if (device_.loses_link()) return;
    if (const uint8_t error = device_.write(request.subspan(3))) return reject(request, error);
  }
  if (request[0] == kWrite) send_(Writer().u8(kWrite + 1));
  if (owner == nullptr) {
    indicate_changes_ = (request[3] & 2U) != 0;
  } else if (configures) {
    device_.subscribe((request[3] & 1U) != 0, owner->role);
  }
}

void AttServer::notify(Role role, ByteView value) {
  const auto& table = device_.table().characteristics;
  const uint16_t offset = std::ranges::find(table, role, &Characteristic::role)->offset;
  send_(Writer().u8(kNotification).u16(device_.first_handle() + offset + 1).append(value));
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
