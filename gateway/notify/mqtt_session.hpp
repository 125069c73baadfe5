#pragma once

#include <functional>
#include <map>

#include "base/event_loop.hpp"
#include "notify/mqtt_client.hpp"

namespace gaugeway::notify {

/// A connection on the event loop. It is made on a thread that lasts only until the broker answers.
/// Callbacks come from the loop. `lost` and a round's `done` may destroy the session.
class MqttSession {
 public:
  struct Events {
    std::function<void()> connected;
    std::function<void(const MqttMessage&)> received;
    std::function<void(const std::string& problem)> lost;  ///< The last callback.
  };
  /// Has the reason code of each topic and then of each message.
  using Done = std::function<void(const std::vector<int>&)>;

  MqttSession(EventLoop& loop, const MqttLogin& login, Events events);
  MqttSession(const MqttSession&) = delete;
  MqttSession& operator=(const MqttSession&) = delete;
  ~MqttSession();

  /// Subscribes and publishes, at least one thing, and waits until all is acknowledged. Rounds go
  /// one at a time, once connected.
  void round(const std::vector<std::string>& topics, const std::vector<MqttMessage>& messages,
             Done done);

  /// Leaves so that the will is not published. The session is then only to be destroyed.
  void disconnect();

  std::string_view protocol() const { return client_->protocol(); }

 private:
  struct Dial;

  void take_over();
  void service();
  void watch();
  void keep_alive();
  void lose(const std::string& problem);

  EventLoop& loop_;
  Events events_;
  std::shared_ptr<Dial> dial_;
  std::unique_ptr<MqttClient> client_;

  Done done_;
  std::map<int, size_t> awaited_;  ///< From an id to its place in `reasons_`.
  std::vector<int> reasons_;
  Instant progress_;

  uint32_t watched_ = 0;
  Handle watch_;
  Handle timer_;
  Handle soon_;
};

}  // namespace gaugeway::notify
