#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>

#include "device/firmware.hpp"
#include "device/source.hpp"
#include "device/spec.hpp"

namespace gaugeway::sim {

/// A connection, as a device sees it. No call may destroy the device.
class Link {
 public:
  /// `value` fits the MTU. False if it could not be sent.
  virtual bool notify(ByteView value) = 0;
  /// As agreed so far.
  virtual size_t mtu() const = 0;
  /// True while the receiver has yet to catch up. `Device::wake` must follow when it has.
  virtual bool congested() const = 0;
  /// Ends the connection, and calls `Device::disconnect`.
  virtual void drop() = 0;
  virtual void announce_moved_handles() = 0;

 protected:
  ~Link() = default;
};

struct DeviceCounts {
  uint64_t samples = 0;
  uint64_t notifications = 0;  ///< Cut and injected ones too.
  uint64_t reads = 0;
  uint64_t connections = 0;
  uint64_t delivered = 0;  ///< Samples that left whole, by notification or read.
};

/// A peripheral with no I/O and no clock: a player says when to sample and a stack carries the
/// result.
class Device {
 public:
  static constexpr size_t kUptimesKept = 2'000'000;

  Device(DeviceSpec spec, std::unique_ptr<Source> source, const Firmware& firmware);

  const DeviceSpec& spec() const { return spec_; }
  const DeviceCounts& counts() const { return counts_; }
  /// Of the newest delivered samples, in order.
  const std::deque<uint32_t>& uptimes_ms() const { return uptimes_ms_; }
  Problem problem() const { return source_->problem(); }

  // For the player.
  int64_t start_ms() const { return start_ms_; }
  /// Empty once finished.
  std::optional<int64_t> next_sample_ms() const;
  /// True while simulated time must stand still.
  bool held() const;
  void take_sample();
  /// `action` runs whenever `held` may have changed, and must not call back at once.
  void on_wake(std::function<void()> action) { on_wake_ = std::move(action); }

  // For the stack.
  bool advertising() const { return link_ == nullptr && !has(Fault::kVanish); }
  /// Empty when it has none.
  std::string_view name() const;
  /// The most that it agrees to.
  uint16_t mtu() const;
  /// Of the telemetry service. Its characteristic, value and descriptor follow.
  uint16_t first_handle() const { return first_handle_; }
  /// `link` must stay valid until `disconnect`.
  void connect(Link& link);
  void disconnect();
  bool connected() const { return link_ != nullptr; }
  void subscribe(bool on);
  bool subscribed() const { return subscribed_; }
  Bytes read();
  void wake() const;

  // For the user.
  void inject(const Injection& injection);
  void clear(Fault fault);
  bool has(Fault fault) const { return faults_.contains(fault); }
  std::vector<Fault> faults() const;
  void rename(std::string name) { spec_.name = std::move(name); }
  void pause(bool on);

 private:
  void inject_scheduled();
  void expire_faults();
  void distort(protocol::Packet& packet) const;
  bool mute() const { return has(Fault::kSilent) || has(Fault::kStall); }
  /// True if all of `value` went out.
  bool notify(ByteView value);
  void mark_delivered();
  void drop();

  DeviceSpec spec_;
  std::unique_ptr<Source> source_;
  Firmware firmware_;
  int64_t start_ms_;
  std::optional<Measurement> next_;
  Bytes value_;
  std::optional<uint32_t> undelivered_uptime_ms_;  ///< Of `value_`.
  std::map<Fault, uint64_t> faults_;               ///< With the samples left; 0 is no end.
  uint16_t first_handle_;
  Link* link_ = nullptr;
  bool subscribed_ = false;
  bool paused_ = false;
  DeviceCounts counts_;
  std::deque<uint32_t> uptimes_ms_;
  std::function<void()> on_wake_;
};

/// Devices keep their place in memory.
using Fleet = std::deque<Device>;

[[nodiscard]] Problem add_device(const DeviceSpec& spec, Fleet& fleet);

Bytes encode(const protocol::Packet& packet);

}  // namespace gaugeway::sim
