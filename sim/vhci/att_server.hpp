#pragma once

#include <functional>

#include "device/device.hpp"

namespace gaugeway::sim {

/// The attributes of one device, for the length of one connection. No I/O: PDUs in, PDUs out.
class AttServer {
 public:
  AttServer(Device& device, std::function<void(ByteView pdu)> send)
      : device_(device), send_(std::move(send)) {}

  void receive(ByteView pdu);
  void notify(Role role, ByteView value);
  size_t mtu() const { return mtu_; }
  bool congested() const { return awaiting_response_; }
  void announce_moved_handles();

 private:
  struct Attribute {
    uint16_t handle;
    Bytes type;
    Bytes value;
    uint16_t group_end = 0;  ///< For a service.
    /// For the value and the descriptor of one in the device's table.
    const Characteristic* owner = nullptr;
  };

  std::vector<Attribute> attributes() const;
  std::optional<Attribute> find(uint16_t handle) const;
  void reject(ByteView request, uint8_t error) const;
  void exchange_mtu(ByteView request);
  void search(ByteView request);
  /// What `attribute` adds to the answer to a search; empty if it does not match.
  Bytes search_entry(ByteView request, const Attribute& attribute);
  /// The ATT error for a read.
  uint8_t refusal(const Attribute& attribute) const;
  ByteView value(const Attribute& attribute, size_t offset);
  void read(ByteView request);
  void write(ByteView request);

  Device& device_;
  std::function<void(ByteView)> send_;
  size_t mtu_ = 23;
  Bytes long_read_;  ///< Keeps the pieces of a long read from different samples apart.
  uint16_t long_read_handle_ = 0;
  bool indicate_changes_ = false;
  bool awaiting_confirmation_ = false;
  bool change_unannounced_ = false;
  unsigned notifications_since_request_ = 0;
  bool awaiting_response_ = false;
};

}  // namespace gaugeway::sim
