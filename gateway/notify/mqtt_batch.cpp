#include "notify/mqtt_batch.hpp"

#include "notify/mqtt_topics.hpp"

namespace gaugeway::notify {
namespace {

JsonObject stamped(JsonObject json, int64_t wall_ms) {
  json.time("time", wall_ms).field({"time_ms", wall_ms});
  return json;
}

std::string finding_json(JsonObject json, const Finding& finding) {
  if (!finding.type.empty()) json.text("type", finding.type);
  for (const Field& field : finding.fields) json.field(field);
  if (const auto& end = finding.end) {
    json.field({"end_ms", end->wall_ms})
        .field({"duration_s", static_cast<double>(end->clock_ms - finding.start.clock_ms) / 1000});
  }
  return json.finish();
}

}  // namespace

void append_batch(std::vector<MqttMessage>& out, const Batch& batch,
                  const sinks::MqttSettings& settings, const Site& site,
                  const std::map<store::DeviceId, store::Device>& devices) {
  if (batch.empty()) return;
  const auto named = by_name(devices);
  for (const Batch::DeviceFinding& found : batch.findings) {
    const store::Device& device = *named.at(found.device);
    const Finding& finding = found.finding;
    out.push_back({device_topic(settings, device_key(device), finding.kind),
                   finding_json(stamped(heading(site, device), finding.start.wall_ms), finding)});
  }
  for (const Batch::Samples& samples : batch.samples) {
    const store::Device& device = *named.at(samples.device);
    const std::string topic = device_topic(settings, device_key(device), "sample");
    const JsonObject start = heading(site, device);
    for (const Record& record : samples.records) {
      out.push_back(
          {topic, stamped(start, record.sample.at.wall_ms).sample(record.sample).finish()});
    }
  }
}

}  // namespace gaugeway::notify
