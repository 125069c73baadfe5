#pragma once

#include "bluez/agents.hpp"
#include "bluez/flow_control.hpp"
#include "bluez/gatt_client.hpp"
#include "bluez/machine.hpp"

namespace gaugeway::sim {

/// What the peers of one adapter share.
struct AdapterState {
  bool hears(const Device& device) const {
    return device.advertising() && device.spec().heard_by.test(index);
  }
  LinkBudget& budget() const { return machine.faults.links[index]; }

  Machine& machine;
  AdapterHardware& hardware;
  ObjectTree& tree;
  FlowControl& flow;
  const Agents& agents;
  size_t index;
  std::string path;
  bool powered = true;
  bool discovering = false;
  size_t links = 0;
  size_t pending_connects = 0;
};

/// A device as bluetoothd shows it: the Device1 object, its link and its GATT objects.
class Peer final : public Link, Pinned {
 public:
  /// `discovered` tells a device just heard from one on record.
  Peer(AdapterState& adapter, Device& device, bool discovered);
  /// Ends the link with no signal, as the death of bluetoothd does.
  ~Peer();

  const std::string& path() const { return path_; }
  /// Its objects are gone; only its destruction remains.
  bool removed() const { return state_ == State::kRemoved; }

  void hear_advertisement();
  void end_discovery();
  void expire_if_stale();
  void forget_client(const std::string& client) { gatt_.forget_client(client); }
  void power_off();
  /// Serves RemoveDevice.
  void remove(const Call& call);

  bool notify(Role role, ByteView value) override;
  size_t mtu() const override { return device_.mtu(); }
  bool congested() const override;
  void drop() override;
  void announce_moved_handles() override;

 private:
  enum class State { kIdle, kConnecting, kConnected, kRemoved };

  DeviceRecord& record() const { return adapter_.hardware.records[device_.spec().address]; }
  void learn_advertisement();
  Properties identity() const;
  void set_state(State state);
  void after(Clock::duration real_delay, std::function<void()> action);
  void erase();

  void serve_device(const Call& call);
  void set_property(const Call& call, std::string_view property, const Value& value);
  void connect(const Call& call);
  void begin_connecting();
  void attempt(Clock::time_point deadline);
  void fail_connect(const char* reason);
  void establish();
  void resolve_services();
  void disconnect(const Call& call);
  void end_link(bool local);

  void pair(const Call& call);
  void cancel_pairing(const Call& call);
  void fail_pairing(std::string_view error, const char* text);
  void finish_pairing();
  void bond();
  /// False if the device has lost the key of its bond.
  bool resume_encryption();
  void raise_security(const Call& call, std::function<void()> retry);

  AdapterState& adapter_;
  ObjectTree& tree_;
  Device& device_;
  std::string path_;
  GattClient gatt_{tree_, device_, path_, std::bind_front(&Peer::raise_security, this)};
  State state_ = State::kIdle;
  Clock::time_point last_seen_ = Clock::now();
  std::optional<Call> connect_call_;
  std::optional<Call> pair_call_;
  std::function<void()> on_authorized_;
  Slot authorization_;
  std::vector<Call> disconnect_calls_;
  bool remove_when_disconnected_ = false;
  /// The name and whether it had a UUID, while the last advertisement's RSSI is shown.
  std::optional<std::pair<std::string, bool>> heard_;
  Timer step_;
  Timer disconnect_timer_;
};

}  // namespace gaugeway::sim
