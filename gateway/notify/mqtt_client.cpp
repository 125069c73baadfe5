#include "notify/mqtt_client.hpp"

#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>

#include <system_error>

#include "base/text.hpp"
#include "notify/pem_file.hpp"

namespace gaugeway::notify {
namespace {

/// Of what the broker may send, and of what is taken from one that does not keep to that.
constexpr int kMaxIncomingBytes = 65536;

MqttClient& owner(void* context) {
  return *static_cast<MqttClient*>(context);
}

const char* or_null(const std::optional<std::string>& text) {
  return text ? text->c_str() : nullptr;
}

Error refusal(int code) {
  const char* remedy = "Check the broker's log";
  if (code == CONNACK_REFUSED_BAD_USERNAME_PASSWORD || code == CONNACK_REFUSED_NOT_AUTHORIZED ||
      code == MQTT_RC_BAD_USERNAME_OR_PASSWORD || code == MQTT_RC_NOT_AUTHORIZED) {
    remedy = "Check mqtt.username and mqtt.password";
  }
  std::string cause = code >= 0x80 ? mqtt_reason(code) : lower_case(mosquitto_connack_string(code));
  if (cause.ends_with('.')) cause.pop_back();
  return fail("the broker refuses the connection: {}. {}", cause, remedy);
}

}  // namespace

std::string mqtt_reason(int reason) {
  return lower_case(mosquitto_reason_string(reason));
}

MqttClient::MqttClient(bool version5) : version5_(version5) {}

MqttClient::~MqttClient() {
  mosquitto_destroy(handle_);
}

Result<std::unique_ptr<MqttClient>> MqttClient::connect(const MqttLogin& login,
                                                        const std::atomic<bool>& cancelled) {
  [[maybe_unused]] static const int once = mosquitto_lib_init();
  const sinks::MqttSettings& settings = login.settings;
  for (const Status& file : {check_pem_file("mqtt.ca_file", settings.ca_file, "CERTIFICATE"),
                             check_pem_file("mqtt.cert_file", settings.cert_file, "CERTIFICATE"),
                             check_pem_file("mqtt.key_file", settings.key_file, "PRIVATE KEY")}) {
    if (!file) return file.error();
  }
  // Only MQTT 5 tells when a message is refused.
  for (bool version5 = true;; version5 = false) {
    std::unique_ptr<MqttClient> client(new MqttClient(version5));
    if (const Status status = client->set_up(login); !status) return status.error();
    const Status status = client->log_in(login, cancelled);
    if (status) return client;
    if (!version5 || client->verdict_ != MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION) {
      return status.error();
    }
  }
}

Status MqttClient::set_up(const MqttLogin& login) {
  handle_ = mosquitto_new(login.client_id.c_str(), true, this);
  if (handle_ == nullptr) return explain(MOSQ_ERR_ERRNO);
  mosquitto_int_option(handle_, MOSQ_OPT_PROTOCOL_VERSION,
                       version5_ ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
  mosquitto_int_option(handle_, MOSQ_OPT_TCP_NODELAY, 1);
  mosquitto_log_callback_set(handle_, [](mosquitto*, void* self, int level, const char* text) {
    std::string& first = owner(self).library_error_;
    if (level == MOSQ_LOG_ERR && first.empty()) first = printable(text, 300);
  });
  mosquitto_connect_callback_set(
      handle_, [](mosquitto*, void* self, int code) { owner(self).verdict_ = code; });
  mosquitto_publish_v5_callback_set(
      handle_, [](mosquitto*, void* self, int id, int reason, const mosquitto_property*) {
        owner(self).acks.push_back({id, reason});
      });
  mosquitto_subscribe_callback_set(
      handle_, [](mosquitto*, void* self, int id, int count, const int* granted) {
        owner(self).acks.push_back({id, count > 0 ? *granted : 0});
      });
  mosquitto_message_callback_set(handle_, [](mosquitto*, void* self, const mosquitto_message* in) {
    if (in->payloadlen > kMaxIncomingBytes) return;
    const auto* bytes = static_cast<const char*>(in->payload);
    owner(self).received.push_back({in->topic, {bytes, bytes + in->payloadlen}, in->retain});
  });

  const sinks::MqttSettings& settings = login.settings;
  int code =
      mosquitto_username_pw_set(handle_, or_null(settings.username), or_null(settings.password));
  if (const auto& will = login.will; will && code == MOSQ_ERR_SUCCESS) {
    code = mosquitto_will_set(handle_, will->topic.c_str(), static_cast<int>(will->payload.size()),
                              will->payload.data(), 1, will->retain);
  }
  tls_ = settings.tls;
  if (tls_ && code == MOSQ_ERR_SUCCESS) {
    if (!settings.ca_file) mosquitto_int_option(handle_, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
    // It wants a file or a folder even so. Without the callback, a locked key would prompt.
    code = mosquitto_tls_set(handle_, or_null(settings.ca_file),
                             settings.ca_file ? nullptr : "/etc/ssl/certs",
                             or_null(settings.cert_file), or_null(settings.key_file),
                             [](char*, int, int, void*) { return 0; });
  }
  if (code == MOSQ_ERR_SUCCESS) return {};
  return fail("{} Check the settings under [mqtt]", mosquitto_strerror(code));
}

Status MqttClient::log_in(const MqttLogin& login, const std::atomic<bool>& cancelled) {
  const auto deadline = std::chrono::steady_clock::now() + kConnectTime;
  mosquitto_property* properties = nullptr;
  if (version5_) {
    mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, kMaxIncomingBytes);
  }
  const int code = mosquitto_connect_bind_v5(handle_, login.settings.host.c_str(),
                                             login.settings.port, kKeepAliveS, nullptr, properties);
  Status status = code == MOSQ_ERR_SUCCESS ? Status{} : explain(code);
  mosquitto_property_free_all(&properties);
  while (status && !verdict_) {
    if (cancelled || std::chrono::steady_clock::now() > deadline) {
      disconnect();
      return fail("no answer in {}. Check the scheme and the port in mqtt.url",
                  format_duration(kConnectTime));
    }
    // Some versions want to write all through a TLS handshake, so that wish cannot be waited on.
    pollfd readable{socket(), POLLIN, 0};
    poll(&readable, 1, 50);
    status = service();
  }
  return verdict_.value_or(0) != 0 ? refusal(verdict_.value_or(0)) : status;
}

Error MqttClient::explain(int code) const {
  const int cause = errno;
  const auto logged = [this](std::string_view text) {
    return library_error_.find(text) != std::string::npos;
  };
  if (code == MOSQ_ERR_EAI) {
    return Error{"the broker's name cannot be looked up. Check the network and mqtt.url"};
  }
  if (logged("host name verification")) {
    return Error{
        "the broker's certificate is for another host. Put a name that it has in mqtt.url"};
  }
  if (logged("certificate verify failed")) {
    return Error{
        "the broker's certificate is not trusted, or not valid now. Set mqtt.ca_file to its "
        "authority's, and check the clock"};
  }
  if (logged("Unable to load client") || logged("inconsistent")) {
    return Error{
        "this gateway's certificate and key cannot be used. Check that mqtt.key_file belongs to "
        "mqtt.cert_file and has no passphrase"};
  }
  if (logged("alert") && (logged("certificate") || logged("unknown ca"))) {
    return Error{
        "the broker wants a certificate that it trusts. Check mqtt.cert_file and mqtt.key_file"};
  }
  std::string what =
      code == MOSQ_ERR_ERRNO ? std::generic_category().message(cause) : mosquitto_strerror(code);
  if (!library_error_.empty()) what = library_error_;
  if (what.ends_with('.')) what.pop_back();
  if (verdict_) return fail("{}. Check the network and the broker's log", what);
  return fail("{}. Check that the broker runs, and {} at the port in mqtt.url", what,
              tls_ ? "takes TLS, with or without a client's certificate as set here,"
                   : "takes MQTT without TLS");
}

Result<int> MqttClient::publish(const MqttMessage& message) {
  int id = 0;
  const int code = mosquitto_publish(handle_, &id, message.topic.c_str(),
                                     static_cast<int>(message.payload.size()),
                                     message.payload.data(), 1, message.retain);
  if (code == MOSQ_ERR_SUCCESS) return id;
  if (code != MOSQ_ERR_OVERSIZE_PACKET) return explain(code);
  acks.push_back({--last_local_id_, MQTT_RC_PACKET_TOO_LARGE});
  return last_local_id_;
}

Result<int> MqttClient::subscribe(const std::string& topic) {
  int id = 0;
  const int code = version5_ ? mosquitto_subscribe_v5(handle_, &id, topic.c_str(), 0,
                                                      MQTT_SUB_OPT_NO_LOCAL, nullptr)
                             : mosquitto_subscribe(handle_, &id, topic.c_str(), 0);
  if (code != MOSQ_ERR_SUCCESS) return explain(code);
  return id;
}

void MqttClient::disconnect() {
  mosquitto_disconnect(handle_);
}

Status MqttClient::service() {
  int code = mosquitto_loop_read(handle_, 1);
  if (code == MOSQ_ERR_SUCCESS && socket() >= 0) code = mosquitto_loop_write(handle_, 1);
  if (code == MOSQ_ERR_SUCCESS && socket() >= 0) code = mosquitto_loop_misc(handle_);
  if (code == MOSQ_ERR_SUCCESS && socket() < 0) code = MOSQ_ERR_CONN_LOST;
  return code == MOSQ_ERR_SUCCESS ? Status{} : explain(code);
}

int MqttClient::socket() const {
  return mosquitto_socket(handle_);
}

bool MqttClient::wants_write() const {
  return mosquitto_want_write(handle_);
}

}  // namespace gaugeway::notify
