#pragma once

#include <set>

#include "bluez/flow_control.hpp"
#include "bluez/machine.hpp"

namespace gaugeway::sim {

/// What the peers of one adapter share.
struct AdapterState {
  Machine& machine;
  ObjectTree& tree;
  FlowControl& flow;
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
  void forget_client(const std::string& client);
  void power_off();
  /// Serves RemoveDevice.
  void remove(const Call& call);

  bool notify(ByteView value) override;
  size_t mtu() const override { return device_.mtu(); }
  bool congested() const override;
  void drop() override;
  void announce_moved_handles() override;

 private:
  enum class State { kIdle, kConnecting, kConnected, kRemoved };

  DeviceRecord& record() const { return adapter_.machine.records[device_.spec().address]; }
  void learn_advertisement();
  Properties identity() const;
  void set_state(State state);
  void after(Clock::duration real_delay, std::function<void()> action);
  void erase();

  void serve_device(const Call& call);
  void set_property(const Call& call, std::string_view property, const Value& value);
  void connect(const Call& call);
  void attempt(Clock::time_point deadline);
  void fail_connect(const char* reason);
  void establish();
  void resolve_services();
  void disconnect(const Call& call);
  void end_link(bool local);

  std::string service_path(uint16_t handle) const;
  std::string add_service(uint16_t handle, const std::string& uuid, Properties characteristic,
                          const std::function<void(const Call&)>& on_call);
  void export_telemetry();
  void serve_telemetry(const Call& call);
  void serve_other_attribute(const Call& call) const;
  void read_value(const Call& call);
  void apply_sessions();

  AdapterState& adapter_;
  ObjectTree& tree_;
  Device& device_;
  std::string path_;
  State state_ = State::kIdle;
  Clock::time_point last_seen_ = Clock::now();
  std::optional<Call> connect_call_;
  std::vector<Call> disconnect_calls_;
  bool remove_when_disconnected_ = false;
  uint16_t exported_handle_ = 0;  ///< 0 before the first connection.
  std::string telemetry_path_;
  std::string service_changed_path_;
  std::set<std::string> sessions_;  ///< The clients that have called StartNotify.
  Timer step_;
  Timer disconnect_timer_;
};

}  // namespace gaugeway::sim
