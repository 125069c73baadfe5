#include "notify/discovery.hpp"

#include "base/record_json.hpp"
#include "notify/mqtt_topics.hpp"

namespace gaugeway::notify {
namespace {

enum class Kind { kMeasurement, kTotal, kPlain, kDiagnostic, kBinary };

struct Entity {
  const char* key;  ///< In the state, and in the entity's id.
  const char* name;
  Kind kind;
  std::string_view device_class;
  std::string_view unit;
  std::optional<int64_t> decimals;
};

using enum Kind;

constexpr Entity kEntities[] = {
    {"soc_pct", "Charge", kMeasurement, "battery", "%", 0},
    {"voltage_v", "Voltage", kMeasurement, "voltage", "V", 3},
    {"current_ma", "Current", kMeasurement, "current", "mA", 2},
    {"temperature_c", "Temperature", kMeasurement, "temperature", "°C", 1},
    {"coulomb_mah", "Remaining charge", kMeasurement, "", "mAh", 0},
    {"soh_pct", "Health by the gauge", kMeasurement, "", "%", 0},
    {"cycle_count", "Cycles", kTotal},
    {"power_state", "Power state", kPlain},
    {"health_score", "Health", kMeasurement, "", "%", 0},
    {"capacity_mah", "Capacity", kMeasurement, "", "mAh", 0},
    {"remaining_days", "Remaining life", kMeasurement, "duration", "d", 0},
    {"remaining_cycles", "Remaining cycles", kMeasurement},
    {"replace_date", "Replace by", kPlain, "timestamp"},
    {"replace_soon", "Replace soon", kBinary, "problem"},
    {"charged_wh", "Energy charged", kTotal, "energy", "Wh", 0},
    {"discharged_wh", "Energy discharged", kTotal, "energy", "Wh", 0},
    {"alarm", "Alarm", kBinary, "problem"},
    {"time", "Last sample", kDiagnostic, "timestamp"},
};
static_assert(std::size(kEntities) <= 8 * sizeof(Entities));

/// No template holds text from outside. Home Assistant takes "None" for unknown.
std::string value_template(const Entity& entity) {
  if (entity.kind == kBinary) {
    return fmt::format("{{{{ {{true: 'ON', false: 'OFF'}}.get(value_json.{}) }}}}", entity.key);
  }
  if (entity.key == std::string_view("power_state")) {
    return "{{ {1: 'active', 2: 'idle', 3: 'sleep', 4: 'critical', 5: 'charging', "
           "6: 'discharging', 7: 'charged'}.get(value_json.power_state) }}";
  }
  return fmt::format("{{{{ value_json.{} }}}}", entity.key);
}

std::string device_id(const store::Device& device) {
  return "gaugeway_" + device_key(device);
}

JsonObject entity_json(const Entity& entity, const std::string& state_topic) {
  JsonObject json;
  json.text("name", entity.name)
      .text("state_topic", state_topic)
      .text("value_template", value_template(entity));
  if (!entity.device_class.empty()) json.text("device_class", entity.device_class);
  if (!entity.unit.empty()) json.text("unit_of_measurement", entity.unit);
  if (entity.decimals) json.field({"suggested_display_precision", *entity.decimals});
  if (entity.kind == kMeasurement) json.text("state_class", "measurement");
  if (entity.kind == kTotal) json.text("state_class", "total_increasing");
  if (entity.kind == kDiagnostic) json.text("entity_category", "diagnostic");
  if (entity.key == std::string_view("alarm")) {
    json.text("json_attributes_topic", state_topic)
        .text("json_attributes_template",
              "{{ {'alarms': value_json.alarms, 'critical': value_json.critical} | tojson }}");
  }
  return json;
}

}  // namespace

Entities entities_of(const std::set<std::string>& known) {
  Entities entities = 0;
  for (size_t i = 0; i < std::size(kEntities); ++i) {
    if (known.contains(kEntities[i].key)) entities |= 1U << i;
  }
  return entities;
}

std::string device_description(const store::Device& device) {
  JsonObject json;
  json.raw("identifiers", '[' + json_string(device_id(device)) + ']').text("name", device.name);
  if (device.address) json.text("serial_number", device.address->to_string());
  if (const auto& model = device.battery.model; model && !model->empty())
    json.text("model", *model);
  if (const auto& info = device.info) {
    json.text("sw_version", fmt::format("{}.{}.{}", info->firmware_major, info->firmware_minor,
                                        info->firmware_patch));
  }
  return json.finish();
}

void announce(std::vector<MqttMessage>& out, const sinks::MqttSettings& settings, const Site& site,
              const store::Device& device, Entities entities) {
  const std::string key = device_key(device);
  const std::string id = device_id(device);
  const std::string availability = fmt::format(R"([{{"topic":{}}},{{"topic":{}}}])",
                                               json_string(gateway_topic(settings, site.gateway)),
                                               json_string(device_topic(settings, key, "status")));
  for (size_t i = 0; i < std::size(kEntities); ++i) {
    if ((entities >> i & 1U) == 0) continue;
    const Entity& entity = kEntities[i];
    out.push_back({fmt::format("{}/{}/{}/{}/config", settings.discovery_prefix,
                               entity.kind == kBinary ? "binary_sensor" : "sensor", id, entity.key),
                   entity_json(entity, device_topic(settings, key, "state"))
                       .text("unique_id", id + '_' + entity.key)
                       .raw("availability", availability)
                       .text("availability_mode", "all")
                       .raw("device", device_description(device))
                       .raw("origin", R"({"name":"Gaugeway"})")
                       .finish(),
                   true});
  }
}

}  // namespace gaugeway::notify
