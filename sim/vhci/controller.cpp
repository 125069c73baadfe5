// Bluetooth Core Specification, volume 4, parts A (H4) and E (HCI), and volume 3, part A (L2CAP).

#include "vhci/controller.hpp"

#include <algorithm>

#include "vhci/wire.hpp"

namespace gaugeway::sim {
namespace {

enum PacketType : uint8_t { kCommand = 1, kAclData = 2, kEvent = 4 };

enum Opcode : uint16_t {
  kDisconnect = 0x0406,
  kReadRemoteVersion = 0x041d,
  kReset = 0x0c03,
  kReadVersion = 0x1001,
  kReadCommands = 0x1002,
  kReadFeatures = 0x1003,
  kReadAddress = 0x1009,
  kLeReadBufferSize = 0x2002,
  kLeReadFeatures = 0x2003,
  kLeReadAdvertisingPower = 0x2007,
  kLeSetScanParameters = 0x200b,
  kLeSetScanEnable = 0x200c,
  kLeCreateConnection = 0x200d,
  kLeCancelConnection = 0x200e,
  kLeReadAcceptListSize = 0x200f,
  kLeClearAcceptList = 0x2010,
  kLeAddToAcceptList = 0x2011,
  kLeRemoveFromAcceptList = 0x2012,
  kLeUpdateConnection = 0x2013,
  kLeReadRemoteFeatures = 0x2016,
  kLeStartEncryption = 0x2019,
  kLeReadStates = 0x201c,
};

enum EventCode : uint8_t {
  kDisconnectionComplete = 0x05,
  kEncryptionChange = 0x08,
  kRemoteVersionComplete = 0x0c,
  kCommandComplete = 0x0e,
  kCommandStatus = 0x0f,
  kCompletedPackets = 0x13,
  kKeyRefreshComplete = 0x30,
  kLeMeta = 0x3e,
};

enum LeEventCode : uint8_t {
  kConnectionComplete = 1,
  kAdvertisingReport = 2,
  kUpdateComplete = 3,
  kRemoteFeaturesComplete = 4,
};

enum StatusCode : uint8_t {
  kSuccess = 0x00,
  kUnknownConnection = 0x02,
  kKeyMissing = 0x06,
  kMemoryFull = 0x07,
  kConnectionTimeout = 0x08,
  kConnectionLimit = 0x09,
  kDisallowed = 0x0c,
  kEndedByLocalHost = 0x16,
  kIntegrityFailure = 0x3d,
  kNotEstablished = 0x3e,
};

constexpr uint16_t kAttChannel = 4;
constexpr uint16_t kSignallingChannel = 5;
constexpr uint16_t kSecurityChannel = 6;

constexpr Address kOwnAddress = 0x00AA'0100'0001;
constexpr uint8_t kRandomAddress = 1;
constexpr uint8_t kVersion50 = 9;
constexpr uint16_t kTestCompany = 0xffff;
constexpr size_t kAclSize = 251;
constexpr size_t kAclBuffers = 16;
constexpr size_t kAcceptListSize = 128;
constexpr uint16_t kHandleMask = 0x0fff;
constexpr uint16_t kLastHandle = 0x0eff;
constexpr size_t kLongestAdvertisedName = 29;
constexpr auto kRssiDbm = static_cast<uint8_t>(-60);
/// A real duplicate filter is small, and forgets too.
constexpr unsigned kTicksPerDuplicate = 10;

Bytes supported_commands() {
  Bytes octets(64);
  octets[0] = 0x20;   // Disconnect.
  octets[2] = 0x80;   // Read Remote Version Information.
  octets[5] = 0xc0;   // Set Event Mask, Reset.
  octets[14] = 0x28;  // Read Local Version Information and Supported Features.
  octets[15] = 0x02;  // Read BD_ADDR.
  octets[25] = 0xf7;  // From LE Set Event Mask to LE Set Advertising Data.
  octets[26] = 0xff;  // From LE Set Scan Response Data to LE Clear Filter Accept List.
  octets[27] = 0x27;  // The rest of the accept list, LE Connection Update, LE Read Remote Features.
  octets[28] = 0x09;  // LE Start Encryption, LE Read Supported States.
  return octets;
}

/// What the commands that only read return after their status.
Bytes describe(uint16_t opcode) {
  Writer out;
  switch (opcode) {
    case kReadVersion:
      return out.u8(kVersion50).u16(0).u8(kVersion50).u16(kTestCompany).u16(0).bytes;
    case kReadCommands:
      return supported_commands();
    case kReadFeatures:
      return {0, 0, 0, 0, 0x60, 0, 0, 0};  // LE, and no BR/EDR.
    case kReadAddress:
      return out.number(kOwnAddress, 6).bytes;
    case kLeReadBufferSize:
      return out.u16(kAclSize).u8(kAclBuffers).bytes;
    case kLeReadFeatures:
      return {1, 0, 0, 0, 0, 0, 0, 0};  // Encryption.
    case kLeReadAdvertisingPower:
      return {0};
    case kLeReadAcceptListSize:
      return {kAcceptListSize};
    case kLeReadStates:
      return out.number(0x3ff'ffff'ffff, 8).bytes;
    default:
      return {};
  }
}

/// An address with its type before it. Every device's is random, so a public one matches none.
Address typed_address(ByteView parameters, size_t offset) {
  const bool random = field(parameters, offset, 1) == kRandomAddress;
  return field(parameters, offset + 1, 6) | (random ? 0 : Address{1} << 48U);
}

}  // namespace

Controller::Connection::Connection(Controller& controller, uint16_t handle, Device& device)
    : controller_(controller),
      handle_(handle),
      device_(device),
      att_(device, [this](ByteView pdu) { send_att(pdu); }),
      security_(device, kOwnAddress, [this](ByteView pdu) { send(kSecurityChannel, pdu); }) {
  device_.connect(*this);
}

// bluetoothd 5.66 never repeats a request that is refused for want of encryption within an instant,
// as it cannot be over a real radio.
void Controller::Connection::send_att(ByteView pdu) {
  const bool wants_encryption =
      pdu.size() == 5 && pdu[0] == 0x01 && pdu[4] == kInsufficientEncryption;
  if (!wants_encryption) return send(kAttChannel, pdu);
  held_.assign(pdu.begin(), pdu.end());
  held_ticks_ = 3;
}

void Controller::Connection::tick() {
  if (held_ticks_ > 0 && --held_ticks_ == 0) send(kAttChannel, held_);
}

void Controller::Connection::receive(bool continues, ByteView fragment) {
  if (continues && frame_.empty()) return;
  if (!continues) frame_.clear();
  frame_.insert(frame_.end(), fragment.begin(), fragment.end());
  const size_t size = field16(frame_, 0);
  if (frame_.size() < 4 + size) return;
  const Bytes frame = std::exchange(frame_, {});
  const ByteView payload = ByteView(frame).subspan(4, size);
  const uint16_t channel = field16(frame, 2);
  const uint64_t code = field(payload, 0, 1);
  if (channel == kAttChannel) {
    att_.receive(payload);
  } else if (channel == kSignallingChannel && code != 0x01) {
    // Command Reject: not understood.
    send(channel, Writer().u8(0x01).u8(field(payload, 1, 1)).u16(2).u16(0));
  } else if (channel == kSecurityChannel) {
    security_.receive(payload);
  }
}

void Controller::Connection::start_encryption(ByteView key) {
  using enum SecurityManager::Verdict;
  const auto verdict = security_.check(key);
  if (verdict == kWrongKey) return controller_.disconnect(handle_, kIntegrityFailure);
  Writer result;
  result.u8(verdict == kAccepted ? kSuccess : kKeyMissing).u16(handle_);
  if (device_.encrypted()) {
    controller_.event(kKeyRefreshComplete, result);
  } else {
    controller_.event(kEncryptionChange, result.u8(verdict == kAccepted ? 1 : 0));
  }
  if (verdict == kAccepted) security_.on_encrypted();
}

void Controller::Connection::send(uint16_t channel, ByteView payload) {
  static_assert(kAclSize >= 4 + 247, "a frame at the largest MTU needs no fragments");
  constexpr uint16_t kFirstFragment = 0x2000;
  controller_.send_(Writer()
                        .u8(kAclData)
                        .u16(handle_ | kFirstFragment)
                        .u16(4 + payload.size())
                        .u16(payload.size())
                        .u16(channel)
                        .append(payload));
}

bool Controller::Connection::notify(Role role, ByteView value) {
  att_.notify(role, value);
  return true;
}

void Controller::Connection::drop() {
  controller_.disconnect(handle_, kConnectionTimeout);
}

void Controller::receive(ByteView packet) {
  if (packet.size() >= 4 && packet[0] == kCommand) {
    run_command(field16(packet, 1), packet.subspan(4));
  } else if (packet.size() >= 5 && packet[0] == kAclData) {
    receive_data(packet);
  }
}

void Controller::receive_data(ByteView packet) {
  const uint16_t header = field16(packet, 1);
  const uint16_t handle = header & kHandleMask;
  const auto connection = connections_.find(handle);
  // The host takes back the buffers of a link when that ends.
  if (connection == connections_.end()) return;
  event(kCompletedPackets, Writer().u8(1).u16(handle).u16(1));
  connection->second.receive((header >> 12U & 3U) == 1, packet.subspan(5));
}

void Controller::run_command(uint16_t opcode, ByteView parameters) {
  switch (opcode) {
    case kLeCreateConnection:
      return create_connection(parameters);
    case kLeCancelConnection:
      return cancel_connection();
    case kDisconnect:
    case kReadRemoteVersion:
    case kLeUpdateConnection:
    case kLeReadRemoteFeatures:
    case kLeStartEncryption:
      return run_link_command(opcode, parameters);
    default:
      return complete(opcode, configure(opcode, parameters));
  }
}

Bytes Controller::configure(uint16_t opcode, ByteView parameters) {
  switch (opcode) {
    case kReset:
      scan_ = {};
      accept_list_.clear();
      initiation_.reset();
      connections_.clear();
      stillborn_.clear();
      break;
    case kLeSetScanParameters:
      if (scan_.enabled) return {kDisallowed};
      scan_.active = field(parameters, 0, 1) == 1;
      scan_.accept_list_only = (field(parameters, 6, 1) & 1U) != 0;
      break;
    case kLeSetScanEnable:
      scan_.enabled = field(parameters, 0, 1) == 1;
      scan_.filter_duplicates = field(parameters, 1, 1) == 1;
      scan_.reported.clear();
      break;
    case kLeClearAcceptList:
      accept_list_.clear();
      break;
    case kLeAddToAcceptList:
      if (accept_list_.size() == kAcceptListSize) return {kMemoryFull};
      accept_list_.insert(typed_address(parameters, 0));
      break;
    case kLeRemoveFromAcceptList:
      accept_list_.erase(typed_address(parameters, 0));
      break;
    default:
      break;
  }
  return Writer().u8(kSuccess).append(describe(opcode)).bytes;
}

void Controller::run_link_command(uint16_t opcode, ByteView parameters) {
  const uint16_t handle = field16(parameters, 0) & kHandleMask;
  const bool alive = connections_.contains(handle);
  if (!alive && !stillborn_.contains(handle)) return acknowledge(opcode, kUnknownConnection);
  acknowledge(opcode, kSuccess);
  const uint8_t status = alive ? kSuccess : kNotEstablished;
  Writer out;
  if (opcode == kDisconnect) {
    disconnect(handle, kEndedByLocalHost);
  } else if (opcode == kLeStartEncryption) {
    if (alive && parameters.size() > 2)
      connections_.at(handle).start_encryption(parameters.subspan(2));
  } else if (opcode == kReadRemoteVersion) {
    event(kRemoteVersionComplete,
          out.u8(status).u16(handle).u8(kVersion50).u16(kTestCompany).u16(0));
  } else if (opcode == kLeUpdateConnection) {
    event(kLeMeta,
          out.u8(kUpdateComplete).u8(status).u16(handle).number(field(parameters, 4, 6), 6));
  } else {
    event(kLeMeta, out.u8(kRemoteFeaturesComplete).u8(status).u16(handle).number(0, 8));
  }
}

void Controller::create_connection(ByteView parameters) {
  if (initiation_) return acknowledge(kLeCreateConnection, kDisallowed);
  if (!faults_.links[0].admit(connections_.size())) {
    return acknowledge(kLeCreateConnection, kConnectionLimit);
  }
  acknowledge(kLeCreateConnection, kSuccess);
  const bool use_accept_list = field(parameters, 4, 1) == 1;
  initiation_ = {use_accept_list ? std::nullopt : std::optional(typed_address(parameters, 5)),
                 Writer().number(field(parameters, 15, 6), 6).bytes};
  try_connecting();
}

void Controller::cancel_connection() {
  complete(kLeCancelConnection, Writer().u8(initiation_ ? kSuccess : kDisallowed));
  if (initiation_) report_connection(kUnknownConnection, 0, initiation_->peer.value_or(0));
}

void Controller::try_connecting() {
  if (!initiation_) return;
  const auto peer = initiation_->peer;
  const auto device = std::find_if(fleet_.begin(), fleet_.end(), [&](const Device& candidate) {
    const Address address = candidate.spec().address;
    return (peer ? *peer == address : accept_list_.contains(address)) && candidate.advertising() &&
           !candidate.has(Fault::kIgnore);
  });
  if (device == fleet_.end()) return;
  do {
    last_handle_ = static_cast<uint16_t>(last_handle_ % kLastHandle + 1);
  } while (connections_.contains(last_handle_));
  report_connection(kSuccess, last_handle_, device->spec().address);
  if (device->has(Fault::kRefuse) || faults_.take_abort()) {
    stillborn_.insert(last_handle_);
  } else {
    connections_.try_emplace(last_handle_, *this, last_handle_, *device);
    faults_.links[0].note(connections_.size());
  }
}

void Controller::disconnect(uint16_t handle, uint8_t reason) {
  connections_.erase(handle);
  stillborn_.erase(handle);
  event(kDisconnectionComplete, Writer().u8(kSuccess).u16(handle).u8(reason));
}

void Controller::tick() {
  for (auto& [handle, connection] : connections_) connection.tick();
  while (!stillborn_.empty()) disconnect(*stillborn_.begin(), kNotEstablished);
  try_connecting();
  if (!scan_.enabled) return;
  if (!scan_.filter_duplicates || ++ticks_ % kTicksPerDuplicate == 0) scan_.reported.clear();
  for (const Device& device : fleet_) {
    const Address address = device.spec().address;
    if (!device.advertising() || (scan_.accept_list_only && !accept_list_.contains(address))) {
      continue;
    }
    if (scan_.reported.insert(address).second) advertise(device);
  }
}

void Controller::advertise(const Device& device) {
  constexpr uint8_t kConnectable = 0;
  constexpr uint8_t kScanResponse = 4;
  const auto report = [&](uint8_t kind, ByteView data) {
    event(kLeMeta, Writer()
                       .u8(kAdvertisingReport)
                       .u8(1)
                       .u8(kind)
                       .u8(kRandomAddress)
                       .number(device.spec().address, 6)
                       .u8(data.size())
                       .append(data)
                       .u8(kRssiDbm));
  };
  Writer advertisement{{2, 0x01, 0x06}};  // Flags: general discoverable, no BR/EDR.
  if (!device.has(Fault::kNoUuid)) {
    // The complete list of 16-bit, or of 128-bit, UUIDs.
    const Bytes uuid = shorten(uuid_bytes(device.table().uuid));
    advertisement.u8(uuid.size() + 1).u8(uuid.size() == 2 ? 0x03 : 0x07).append(uuid);
  }
  report(kConnectable, advertisement);
  if (!scan_.active) return;
  const std::string_view name = device.name().substr(0, kLongestAdvertisedName);
  Writer response;
  if (!name.empty()) {
    const bool shortened = name.size() < device.name().size();
    response.u8(name.size() + 1)
        .u8(shortened ? 0x08 : 0x09)
        .append(Bytes(name.begin(), name.end()));
  }
  report(kScanResponse, response);
}

void Controller::event(uint8_t code, ByteView parameters) {
  send_(Writer().u8(kEvent).u8(code).u8(parameters.size()).append(parameters));
}

void Controller::complete(uint16_t opcode, ByteView result) {
  event(kCommandComplete, Writer().u8(1).u16(opcode).append(result));
}

void Controller::acknowledge(uint16_t opcode, uint8_t status) {
  event(kCommandStatus, Writer().u8(status).u8(1).u16(opcode));
}

void Controller::report_connection(uint8_t status, uint16_t handle, Address peer) {
  constexpr uint8_t kCentral = 0;
  const Bytes parameters = std::exchange(initiation_, {}).value_or(Initiation{}).parameters;
  event(kLeMeta, Writer()
                     .u8(kConnectionComplete)
                     .u8(status)
                     .u16(handle)
                     .u8(kCentral)
                     .u8(kRandomAddress)
                     .number(peer, 6)
                     .append(parameters)
                     .u8(0));
}

}  // namespace gaugeway::sim
