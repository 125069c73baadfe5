#pragma once

#include <random>

#include "radio/radio.hpp"
#include "radio/reader.hpp"
#include "radio/rota.hpp"
#include "radio/visit.hpp"

namespace gaugeway::radio {

/// One followed device, through all its connections. Its owner says when it may connect.
class Link final : Visit::Host {
 public:
  /// A device that streams needs its link. One that is visited keeps its samples meanwhile.
  enum class Role { kUnknown, kStreams, kVisited };
  /// Of the latest connection attempt.
  enum class Outcome { kOther, kLinked, kAborted, kUnanswered };

  /// What the links share. It outlives them.
  struct Context {
    Bluez& bluez;
    const Settings& settings;
    Radio::Receiver receiver;
    std::function<void()> changed;  ///< A link's state has changed. It must not call back.
    std::minstd_rand random;
    Collector* collector = nullptr;
  };

  /// A `listed` device may be one that has only the standard Battery Service.
  Link(Context& context, Address address, bool listed);
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;

  void set_listed(bool listed) { listed_ = listed; }

  /// `device` must stay until `detach`.
  void attach(Device& device);
  void detach();
  const Device* device() const { return device_; }

  /// Acts on the device's latest properties.
  void update();
  void signalled(std::string_view path, Reader::Bytes bytes);

  /// Through the adapter that has `device`. A `probe` is expected to find that adapter full, which
  /// is then not held against the device.
  void connect(Device& device, bool probe);
  /// Has BlueZ keep `device` on its list. Returns whether that took a call.
  bool keep(Device& device);
  /// Its first visit is about `round` away.
  void await_turn(Millis round);
  /// Gives up the link for another device's sake, for about `round`.
  void leave(Millis round);
  /// Cancels a connection attempt that has had its time.
  void abandon_attempt();
  /// Ends the subscription and the link if it made it; `stopped` tells when that is done.
  void stop();

  bool waiting() const { return state_ == State::kWaiting; }
  bool streaming() const { return state_ == State::kStreaming; }
  bool collecting() const { return state_ == State::kCollecting; }
  bool leaving() const { return state_ == State::kDisconnecting; }
  bool stopped() const { return state_ == State::kStopped; }
  /// An attempt, or its cancellation, occupies the adapter.
  bool holds_adapter() const { return connecting() || state_ == State::kCancelling; }
  bool connecting() const { return state_ == State::kConnecting; }
  /// Whether it has advertised since its last link or attempt ended.
  bool heard(const Device& device) const { return device.heard && *device.heard > ended_; }
  bool doubtful() const { return failures_in_a_row_ >= kFailuresToDoubt; }
  Role role() const;
  Outcome outcome() const { return outcome_; }
  const Turn& turn() const { return turn_; }
  Instant linked_at() const { return linked_at_; }
  /// When the visit under way has had its share.
  Instant may_leave_at() const;
  int failures_in_a_row() const { return failures_in_a_row_; }
  Instant due() const { return std::max(due_, turn_.earliest); }
  Instant attempted() const { return attempted_; }
  /// Its latest valid packet, or else when it was taken on.
  Instant last_useful() const { return status_.last_packet.value_or(created_); }
  bool ever_delivered() const { return status_.last_packet.has_value(); }

  LinkStatus status() const;

 private:
  static constexpr int kFailuresToDoubt = 3;

  enum class State {
    kWaiting,
    kConnecting,
    kCancelling,
    kResolving,
    kPairing,
    kSubscribing,
    kStreaming,
    kCollecting,
    kDisconnecting,
    kStopping,
    kStopped,
  };

  void enter(State state);
  void on_connect(const Reply& reply);
  void linked();
  void resolve();
  bool is_resolved() const;
  void examine();
  void subscribe();
  void succeeded();
  void end_exchanges();
  void watch_silence();
  void deliver(Reader::Bytes packet, bool valid);
  void dropped();
  void hang_up(std::string problem, bool suspect_cache);
  void disconnect(State state, Method method);
  void fail(std::string problem);
  void wait();
  void release();
  void finish_reading();

  // In link_visits.cpp.
  void pair();
  void collect();
  bool offers_only_level() const;
  std::string key_advice() const;
  std::string bond_advice() const;
  void shun();
  Sender sender() const override;
  void stream_instead() override;
  void collected() override;
  void settled() override;
  void misbehaved(std::string_view cause) override;
  void locked_out() override;
  void unanswered() override;

  Instant now() const { return context_.bluez.scheduler().now(); }
  Handle after(Millis delay, std::function<void()> callback);

  Context& context_;
  LinkStatus status_;
  Reader reader_;
  std::unique_ptr<Visit> visit_;  ///< Null without a collector.
  Device* device_ = nullptr;
  State state_ = State::kWaiting;
  Role role_ = Role::kUnknown;
  Outcome outcome_ = Outcome::kOther;
  Characteristics in_use_;
  bool listed_;
  bool ours_ = false;  ///< The link was made here, not adopted.
  bool probing_ = false;
  bool announced_ = false;
  bool delivered_on_link_ = false;
  bool awaits_name_ = true;
  int failures_in_a_row_ = 0;
  int aborts_in_a_row_ = 0;
  int cache_suspicions_ = 0;
  int offences_ = 0;
  Instant created_;
  Instant due_;
  Turn turn_;
  Instant linked_at_{};
  Millis last_absence_{0};  ///< Between the latest two visits.
  Instant attempted_ = Instant::min();
  Instant ended_ = Instant::min();
  Handle call_;
  Handle mtu_call_;
  Handle timer_;
  Handle name_timer_;
};

}  // namespace gaugeway::radio
