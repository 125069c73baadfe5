#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "base/result.hpp"
#include "sinks/mqtt_settings.hpp"

struct mosquitto;

namespace gaugeway::notify {

struct MqttMessage {
  std::string topic;
  std::string payload;
  bool retain = false;
};

struct MqttLogin {
  sinks::MqttSettings settings;
  std::string client_id;
  std::optional<MqttMessage> will;
};

/// One connection, on libmosquitto. One thread at a time may use it.
class MqttClient {
 public:
  static constexpr int kKeepAliveS = 60;
  static constexpr Millis kConnectTime{10'000};

  struct Ack {
    int id = 0;
    int reason = 0;  ///< Of MQTT 5: a refusal from 0x80 on.
  };

  /// Blocks until the broker has accepted it, by MQTT 5 or else 3.1.1. Only the name look-up and
  /// the TCP connection can outlast kConnectTime and `cancelled`.
  static Result<std::unique_ptr<MqttClient>> connect(const MqttLogin& login,
                                                     const std::atomic<bool>& cancelled);

  MqttClient(const MqttClient&) = delete;
  MqttClient& operator=(const MqttClient&) = delete;
  /// Without `disconnect`, the broker publishes the will.
  ~MqttClient();

  /// Each returns the id of the Ack to come. None of what follows blocks.
  Result<int> publish(const MqttMessage& message);
  Result<int> subscribe(const std::string& topic);
  void disconnect();

  /// Reads, writes and keeps the connection alive. After a failure the socket may be closed.
  Status service();
  int socket() const;
  bool wants_write() const;

  std::string_view protocol() const { return version5_ ? "MQTT 5" : "MQTT 3.1.1"; }

  /// What has come, for the caller to take.
  std::vector<Ack> acks;
  std::vector<MqttMessage> received;

 private:
  explicit MqttClient(bool version5);

  Status set_up(const MqttLogin& login);
  Status log_in(const MqttLogin& login, const std::atomic<bool>& cancelled);
  Error explain(int code) const;

  bool version5_;
  bool tls_ = false;
  int last_local_id_ = 0;
  std::optional<int> verdict_;  ///< The reason code of the CONNACK.
  std::string library_error_;   ///< The first that it logged.
  mosquitto* handle_ = nullptr;
};

/// The name of a reason code of MQTT 5.
std::string mqtt_reason(int reason);

}  // namespace gaugeway::notify
