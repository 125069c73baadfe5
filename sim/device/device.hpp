#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <random>

#include "device/attributes.hpp"
#include "device/bad_reply.hpp"
#include "device/firmware.hpp"
#include "device/source.hpp"
#include "device/spec.hpp"

namespace gaugeway::sim {

/// A connection, as a device sees it. No call may destroy the device.
class Link {
 public:
  /// `value` fits the MTU. False if it could not be sent.
  virtual bool notify(Role role, ByteView value) = 0;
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
  uint64_t visits = 0;     ///< Connections on which the history was asked for.
  uint64_t requests = 0;
  uint64_t bad_requests = 0;
  uint64_t frames = 0;
  uint64_t pairings = 0;
  uint64_t drops = 0;  ///< The random ones.
};

/// The truth about a sample, whether or not anyone received it.
struct TakenSample {
  uint32_t number;  ///< In the history; without one, counted from 0.
  uint32_t boot;    ///< Counted from 0.
  uint32_t boot_id;
  int32_t voltage_mv;
  uint16_t soc_centi_pct;
  uint64_t uptime_ms;
  std::optional<int64_t> wall_ms;  ///< Only when played in real time.
};

/// A peripheral with no I/O and no clock: a player says when to sample and a stack carries the
/// result.
class Device {
 public:
  static constexpr size_t kUptimesKept = 2'000'000;
  static constexpr size_t kSamplesKept = 1'000'000;

  Device(DeviceSpec spec, std::unique_ptr<Source> source, std::unique_ptr<Firmware> firmware);

  const DeviceSpec& spec() const { return spec_; }
  const DeviceCounts& counts() const { return counts_; }
  /// Of the newest delivered samples, in order.
  const std::deque<uint32_t>& uptimes_ms() const { return uptimes_ms_; }
  /// The newest samples, in order. A lossless device keeps none.
  const std::deque<TakenSample>& taken() const { return taken_; }
  Problem problem() const { return source_->problem(); }

  // For the player.
  int64_t start_ms() const { return start_ms_; }
  /// Empty once finished.
  std::optional<int64_t> next_sample_ms() const;
  /// True while simulated time must stand still.
  bool held() const;
  void take_sample(std::optional<int64_t> wall_ms = std::nullopt);
  /// True while `work` has something to do: frames to send, or a link to drop.
  bool busy() const { return reply_ != Reply::kNone || link_lost_; }
  /// True while that work has no end.
  bool flooding() const { return reply_ == Reply::kEndless; }
  void work();
  /// `clock` gives the simulated time in ms. Without one, time stands at the last sample.
  void set_clock(std::function<int64_t()> clock) { clock_ = std::move(clock); }
  bool paused() const { return paused_; }
  /// `action` runs whenever `held` or `busy` may have changed, and must not call back at once.
  void on_wake(std::function<void()> action) { on_wake_ = std::move(action); }

  // For the stack.
  bool advertising() const { return link_ == nullptr && !has(Fault::kVanish); }
  /// Empty when it has none.
  std::string_view name() const;
  /// The most that it agrees to.
  uint16_t mtu() const;
  const AttributeTable& table() const { return table_; }
  /// Of the service in the table.
  uint16_t first_handle() const { return first_handle_; }
  /// `link` must stay valid until `disconnect`.
  void connect(Link& link);
  void disconnect();
  bool connected() const { return link_ != nullptr; }
  void subscribe(bool on, Role role = Role::kLive);
  bool subscribed(Role role = Role::kLive) const {
    return role == Role::kLive ? subscribed_ : history_subscribed_;
  }
  Bytes read(Role role = Role::kLive);
  /// To the history. Returns the ATT error; the reply follows from `work`.
  uint8_t write(ByteView request);
  /// Draws whether the packet at hand is lost, and with it the link, which `work` then drops.
  bool loses_link();
  bool pairs() const { return spec_.bond && !has(Fault::kRefusePairing); }
  /// Keeps `key` for the host behind `adapter`. It is empty if the host does not bond.
  void pair(size_t adapter, Bytes key) {
    ++counts_.pairings;
    keys_[adapter] = std::move(key);
  }
  /// Empty if it has none.
  Bytes key(size_t adapter) const { return keys_.contains(adapter) ? keys_.at(adapter) : Bytes{}; }
  /// Lasts until the link ends.
  void encrypt() { encrypted_ = true; }
  bool encrypted() const { return encrypted_; }
  /// True while the characteristics in the table refuse to be read, written or subscribed to.
  bool locked() const { return spec_.bond && !encrypted_; }
  void wake() const;

  // For the user.
  void inject(const Injection& injection);
  void clear(Fault fault);
  bool has(Fault fault) const { return faults_.contains(fault); }
  std::vector<Fault> faults() const;
  void rename(std::string name) { spec_.name = std::move(name); }
  void pause(bool on);
  void set_drops(double percent) { spec_.drops_pct = percent; }

 private:
  enum class Reply { kNone, kTrue, kForged, kEndless };

  int64_t now_ms() const { return clock_ ? std::max(clock_(), last_ms_) : last_ms_; }
  /// The most bytes that a notification holds.
  size_t room() const;
  Bytes blank_value() const;
  void unsubscribe();
  void forge_reply(ByteView request);
  /// Empty after the last.
  Bytes next_frame();
  void end_reply();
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
  std::unique_ptr<Firmware> firmware_;
  AttributeTable table_{spec_};
  int64_t start_ms_;
  int64_t last_ms_ = start_ms_;
  std::optional<Measurement> next_;
  protocol::Packet packet_;
  Bytes value_;
  std::optional<uint32_t> undelivered_uptime_ms_;  ///< Of `value_`.
  std::map<Fault, uint64_t> faults_;               ///< With the samples left; 0 is no end.
  uint16_t first_handle_;
  Link* link_ = nullptr;
  bool subscribed_ = false;
  bool history_subscribed_ = false;
  bool encrypted_ = false;
  std::map<size_t, Bytes> keys_;
  bool visited_ = false;
  bool link_lost_ = false;
  Reply reply_ = Reply::kNone;
  Frames forged_;
  std::mt19937 random_{spec_.seed};
  bool paused_ = false;
  DeviceCounts counts_;
  std::deque<uint32_t> uptimes_ms_;
  std::deque<TakenSample> taken_;
  std::function<void()> on_wake_;
  std::function<int64_t()> clock_;
};

/// Devices keep their place in memory.
using Fleet = std::deque<Device>;

[[nodiscard]] Problem add_device(const DeviceSpec& spec, Fleet& fleet);

Bytes encode(const protocol::Packet& packet);

}  // namespace gaugeway::sim
