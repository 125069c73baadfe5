#include <gtest/gtest.h>

#include "config/load.hpp"

namespace gaugeway::config {
namespace {

Result<Config> with(Environment environment) {
  environment["HOME"] = "/nonexistent";
  return load({}, environment, true, {"/nonexistent/file", "/nonexistent/folder"});
}

TEST(NotifySettings, ABrokersAddressGivesHostPortAndTls) {
  using Parts = std::tuple<std::string, int, bool>;
  for (const auto& [url, parts] :
       std::map<std::string, Parts>{{"mqtt://pi.local", {"pi.local", 1883, false}},
                                    {"MQTTS://pi/", {"pi", 8883, true}},
                                    {"mqtts://[::1]:99", {"::1", 99, true}}}) {
    const auto config = with({{"GAUGEWAY_MQTT_URL", url}});
    ASSERT_TRUE(config) << config.error().message;
    const sinks::MqttSettings mqtt = config->mqtt.value_or(sinks::MqttSettings{});
    EXPECT_EQ(Parts(mqtt.host, mqtt.port, mqtt.tls), parts);
  }
}

TEST(NotifySettings, AWrongValueIsRefusedWithItsCauseAndNoSecret) {
  const char* const cases[][3] = {{"MQTT_URL", "http://pi", "mqtt://"},
                                  {"MQTT_URL", "mqtt://me:secret@pi", "their own settings"},
                                  {"MQTT_URL", "mqtt://pi/topic", "host and port alone"},
                                  {"MQTT_URL", "mqtt://pi:0", "MQTT_URL must be"},
                                  {"MQTT_TOPIC", "a/#", "a topic such as"},
                                  {"MQTT_TOPIC", "$SYS", "a topic such as"},
                                  {"MQTT_DISCOVERY_PREFIX", "a//b", "a topic such as"},
                                  {"MQTT_PASSWORD", "secret", "mqtt.username"},
                                  {"MQTT_CA_FILE", "/ca.pem", "mqtts://"},
                                  {"MQTT_KEY_FILE", "/key.pem", "set both"},
                                  {"WEBHOOK_URL", "ftp://host/secret", "https://"},
                                  {"WEBHOOK_TOKEN", "secret\r\nHost: other", "one line"},
                                  {"WEBHOOK_TOKEN", "secret", "webhook.url"}};
  for (const auto& [name, value, cause] : cases) {
    const auto config = with({{std::string("GAUGEWAY_") + name, value}});
    ASSERT_FALSE(config) << value;
    EXPECT_NE(config.error().message.find(cause), std::string::npos) << config.error().message;
    EXPECT_EQ(config.error().message.find("secret"), std::string::npos);
  }
}

}  // namespace
}  // namespace gaugeway::config
