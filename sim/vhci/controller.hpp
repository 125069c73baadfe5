#pragma once

#include <map>
#include <set>

#include "base/loop.hpp"
#include "control/stack.hpp"
#include "vhci/att_server.hpp"
#include "vhci/security_manager.hpp"

namespace gaugeway::sim {

/// An LE-only Bluetooth 5.0 controller with `fleet` in range. No I/O: H4 packets in and out.
class Controller : Pinned {
 public:
  static constexpr std::chrono::milliseconds kTick{100};

  /// `send` must not call back.
  Controller(Fleet& fleet, ControllerFaults& faults, std::function<void(ByteView packet)> send)
      : fleet_(fleet), faults_(faults), send_(std::move(send)) {}

  /// Takes one whole packet from the host.
  void receive(ByteView packet);
  /// One advertising interval has passed.
  void tick();
  bool scanning() const { return scan_.enabled; }
  size_t links() const { return connections_.size(); }

 private:
  class Connection final : public Link, Pinned {
   public:
    Connection(Controller& controller, uint16_t handle, Device& device);
    ~Connection() { device_.disconnect(); }

    void receive(bool continues, ByteView fragment);
    void tick();
    /// May destroy the connection.
    void start_encryption(ByteView key);
    bool notify(Role role, ByteView value) override;
    size_t mtu() const override { return att_.mtu(); }
    bool congested() const override { return att_.congested(); }
    void drop() override;
    void announce_moved_handles() override { att_.announce_moved_handles(); }

   private:
    void send(uint16_t channel, ByteView payload);
    void send_att(ByteView pdu);

    Controller& controller_;
    uint16_t handle_;
    Device& device_;
    AttServer att_;
    SecurityManager security_;
    Bytes frame_;
    Bytes held_;  ///< An ATT response that waits for `held_ticks_`.
    int held_ticks_ = 0;
  };

  struct Scan {
    bool enabled = false;
    bool active = false;
    bool accept_list_only = false;
    bool filter_duplicates = false;
    std::set<Address> reported;
  };

  struct Initiation {
    std::optional<Address> peer;  ///< Empty for any on the accept list.
    Bytes parameters;             ///< Interval, latency and timeout, as events give them.
  };

  void run_command(uint16_t opcode, ByteView parameters);
  /// Returns the parameters of Command Complete.
  Bytes configure(uint16_t opcode, ByteView parameters);
  void run_link_command(uint16_t opcode, ByteView parameters);
  void create_connection(ByteView parameters);
  void cancel_connection();
  void try_connecting();
  void receive_data(ByteView packet);
  void disconnect(uint16_t handle, uint8_t reason);
  void advertise(const Device& device);

  void event(uint8_t code, ByteView parameters);
  void complete(uint16_t opcode, ByteView result);
  void acknowledge(uint16_t opcode, uint8_t status);
  void report_connection(uint8_t status, uint16_t handle, Address peer);

  Fleet& fleet_;
  ControllerFaults& faults_;
  std::function<void(ByteView)> send_;
  Scan scan_;
  std::set<Address> accept_list_;
  std::optional<Initiation> initiation_;
  std::map<uint16_t, Connection> connections_;
  std::set<uint16_t> stillborn_;  ///< Links reported to the host that the peer never joined.
  uint16_t last_handle_ = 0;
  unsigned ticks_ = 0;
};

}  // namespace gaugeway::sim
