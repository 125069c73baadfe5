#include "notify/alert_message.hpp"

#include <algorithm>
#include <cctype>

#include "analysis/findings.hpp"
#include "base/text.hpp"

namespace gaugeway::notify {
namespace {

using analysis::field;
using enum Alert::Kind;

std::string_view event_name(Alert::Kind kind) {
  constexpr std::string_view kNames[] = {"anomaly_started", "anomaly_escalated", "anomaly_ended",
                                         "replace_soon"};
  return kNames[static_cast<size_t>(kind)];
}

/// A name that no chat service takes for markup, a link or a mention. They agree on no escape, so
/// each character that could be one becomes its full-width twin.
std::string inert(std::string_view name) {
  constexpr std::string_view kActive = "<>&@*_~`[]|\\#:/!$";
  const std::string shown = printable(name);
  std::string out;
  for (size_t i = 0; i < shown.size(); ++i) {
    const char c = shown[i];
    const bool starts_domain =
        c == '.' && i + 1 < shown.size() && std::isalpha(static_cast<uint8_t>(shown[i + 1])) != 0;
    if (!starts_domain && kActive.find(c) == std::string_view::npos) {
      out += c;
      continue;
    }
    const auto twin = static_cast<unsigned>(0xFEE0 + c);
    out += static_cast<char>(0xE0U | twin >> 12U);
    out += static_cast<char>(0x80U | (twin >> 6U & 0x3FU));
    out += static_cast<char>(0x80U | (twin & 0x3FU));
  }
  return out;
}

std::string minute(int64_t wall_ms) {
  std::string text = format_time(wall_ms).substr(0, 16) + " UTC";
  text[10] = ' ';
  return text;
}

std::string forecast_sentence(const Finding& rul, const std::string& device) {
  const Millis left = life_left(rul).value_or(Millis{0});
  if (left.count() == 0) {
    return fmt::format("Replace soon: {} has reached the end of its life", device);
  }
  return fmt::format("Replace soon: {} is forecast to reach the end of its life around {}", device,
                     format_time(rul.start.wall_ms + left.count()).substr(0, 10));
}

std::string sentence(const Alert& alert, const std::string& device) {
  const Finding& finding = alert.finding;
  if (alert.kind == kReplaceSoon) return forecast_sentence(finding, device);
  if (alert.kind == kEnded && finding.end) {
    std::string type = finding.type;
    std::ranges::replace(type, '_', ' ');
    return fmt::format("Ended: {}: {}, at {}, after {}", device, type, minute(finding.end->wall_ms),
                       format_duration(Millis{finding.end->clock_ms - finding.start.clock_ms}));
  }
  const char* level = is_critical(finding) ? "Critical" : "Warning";
  return fmt::format("{}: {}: {} ({} {})", alert.kind == kEscalated ? "Now critical" : level,
                     device, field<std::string>(finding, "message").value_or(finding.type),
                     finding.end ? "at" : "since", minute(finding.start.wall_ms));
}

std::string details(const Alert& alert) {
  const Finding& finding = alert.finding;
  JsonObject json;
  if (alert.kind == kReplaceSoon) {
    json.time("time", finding.start.wall_ms)
        .time("replace_date",
              finding.start.wall_ms + life_left(finding).value_or(Millis{0}).count());
  } else {
    json.text("type", finding.type)
        .time("start", finding.start.wall_ms)
        .time("end", finding.end ? std::optional(finding.end->wall_ms) : std::nullopt);
  }
  for (const Field& each : finding.fields) json.field(each);
  return json.finish();
}

}  // namespace

std::string alert_id(const Alert& alert, const store::Device& device) {
  return fmt::format("{}/{}/{}/{}", device_key(device),
                     alert.kind == kReplaceSoon ? alert.finding.kind : alert.finding.type,
                     alert.finding.start.wall_ms, event_name(alert.kind));
}

sinks::Request alert_request(const Alert& alert, const store::Device& device, const Site& site,
                             const sinks::WebhookSettings& settings) {
  const std::string id = alert_id(alert, device);
  sinks::Request request{.url = settings.url, .max_answer_bytes = 4096};
  request.headers.push_back("Idempotency-Key: " + id);
  if (settings.token) request.headers.push_back("Authorization: Bearer " + *settings.token);
  if (settings.format == sinks::WebhookFormat::kText) {
    request.headers.emplace_back("Content-Type: text/plain; charset=utf-8");
    request.body = sentence(alert, printable(device.name));
    return request;
  }
  request.headers.emplace_back("Content-Type: application/json");
  request.body = heading(site, device)
                     .text("id", id)
                     .text("event", event_name(alert.kind))
                     .text("text", sentence(alert, inert(device.name)))
                     .raw(alert.kind == kReplaceSoon ? "forecast" : "anomaly", details(alert))
                     .finish();
  return request;
}

}  // namespace gaugeway::notify
