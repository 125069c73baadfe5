#pragma once

#include <random>

#include "radio/radio.hpp"
#include "radio/reader.hpp"

namespace gaugeway::radio {

/// One followed device, through all its connections. Its owner says when it may connect.
class Link {
 public:
  /// What the links share. It outlives them.
  struct Context {
    Bluez& bluez;
    Millis silence_timeout;
    Radio::Receiver receiver;
    std::function<void()> changed;  ///< A link's state has changed. It must not call back.
    std::minstd_rand random;
    Collector* collector = nullptr;
  };

  Link(Context& context, Address address);
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;

  /// `device` must stay until `detach`.
  void attach(Device& device);
  void detach();
  const Device* device() const { return device_; }

  /// Acts on the device's latest properties.
  void update();
  void signalled(Reader::Bytes bytes);

  void connect();
  /// Cancels a connection attempt that has had its time.
  void abandon_attempt();
  /// Ends the subscription and the link if it made it; `stopped` tells when that is done.
  void stop();

  bool waiting() const { return state_ == State::kWaiting; }
  bool streaming() const { return state_ == State::kStreaming; }
  bool stopped() const { return state_ == State::kStopped; }
  /// An attempt, or its cancellation, occupies the adapter.
  bool holds_adapter() const { return connecting() || state_ == State::kCancelling; }
  bool connecting() const { return state_ == State::kConnecting; }
  /// Whether it has advertised since its last link or attempt ended.
  bool heard() const;
  int failures_in_a_row() const { return failures_in_a_row_; }
  Instant due() const { return due_; }
  Instant attempted() const { return attempted_; }
  /// Its latest valid packet, or else when it was taken on.
  Instant last_useful() const { return status_.last_packet.value_or(created_); }
  bool ever_delivered() const { return status_.last_packet.has_value(); }

  LinkStatus status() const;

 private:
  enum class State {
    kWaiting,
    kConnecting,
    kCancelling,
    kResolving,
    kSubscribing,
    kStreaming,
    kDisconnecting,
    kStopping,
    kStopped,
  };

  void enter(State state);
  void on_connect(const Reply& reply);
  void linked();
  void resolve();
  void subscribe();
  void watch_silence();
  void deliver(Reader::Bytes packet, bool valid);
  void dropped();
  void hang_up(std::string problem, bool suspect_cache);
  void disconnect(State state, Method method);
  void fail(std::string problem);
  void wait();
  void release();
  void finish_reading();
  Instant now() const { return context_.bluez.scheduler().now(); }
  Handle after(Millis delay, std::function<void()> callback);

  Context& context_;
  LinkStatus status_;
  Reader reader_;
  Device* device_ = nullptr;
  State state_ = State::kWaiting;
  std::string subscribed_;  ///< The characteristic's path.
  bool ours_ = false;       ///< The link was made here, not adopted.
  bool delivered_on_link_ = false;
  bool awaits_name_ = true;
  int failures_in_a_row_ = 0;
  int aborts_in_a_row_ = 0;
  int cache_suspicions_ = 0;
  Instant created_;
  Instant due_;
  Instant attempted_ = Instant::min();
  Instant ended_ = Instant::min();
  Handle call_;
  Handle mtu_call_;
  Handle timer_;
  Handle name_timer_;
};

}  // namespace gaugeway::radio
