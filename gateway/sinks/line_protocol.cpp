#include "sinks/line_protocol.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/fields.hpp"
#include "base/text.hpp"

namespace gaugeway::sinks {
namespace {

constexpr size_t kMaxNameBytes = 512;

/// A tag's value or a field's key.
void append_name(std::string& out, std::string_view name) {
  const auto plain = [](char c) {
    return c > ' ' && c <= '~' && c != ',' && c != '=' && c != '\\';
  };
  if (name.empty()) name = "?";
  if (name.size() <= kMaxNameBytes && std::ranges::all_of(name, plain)) {
    out += name;
    return;
  }
  for (const char c : printable(name, kMaxNameBytes)) {
    if (c == ' ' || c == ',' || c == '=') out += '\\';
    out += c == '\\' ? '?' : c;
  }
}

void append_value(std::string& out, bool value) {
  out += value ? "true" : "false";
}

void append_value(std::string& out, int64_t value) {
  append_decimal(out, value, 0);
  out += 'i';
}

void append_value(std::string& out, double value) {
  fmt::format_to(std::back_inserter(out), "{}", value);
}

void append_value(std::string& out, const std::string& value) {
  out += '"';
  for (const char c : printable(value)) {
    if (c == '"' || c == '\\') out += '\\';
    out += c;
  }
  out += '"';
}

void append_field(std::string& out, const Field& field) {
  const double* number = std::get_if<double>(&field.value);
  if (number != nullptr && !std::isfinite(*number)) return;
  append_name(out, field.name);
  out += '=';
  std::visit([&out](const auto& value) { append_value(out, value); }, field.value);
  out += ',';
}

/// Each field has a comma after it, so a line without one at its end has no field and is removed.
void end_line(std::string& out, size_t line_start, int64_t wall_ms) {
  if (out.back() != ',') {
    out.resize(line_start);
    return;
  }
  out.back() = ' ';
  append_decimal(out, wall_ms, 0);
  out += '\n';
}

}  // namespace

void append_line(std::string& out, std::string_view device, const Record& record) {
  const size_t start = out.size();
  out += "battery_telemetry,device=";
  append_name(out, device);
  out += ' ';
  for (const SampleField& field : kSampleFields) {
    const auto value = field.read(record.sample);
    if (!value) continue;
    out += field.name;
    out += '=';
    append_decimal(out, *value, field.decimals);
    if (field.decimals == 0) out += 'i';
    out += ',';
  }
  if (record.uptime_ms && out.back() == ',') {
    out += "uptime_ms=";
    append_value(out, int64_t{*record.uptime_ms});
    out += ',';
  }
  end_line(out, start, record.sample.at.wall_ms);
}

void append_line(std::string& out, std::string_view device, const Finding& finding) {
  const size_t start = out.size();
  out += "battery_";
  append_name(out, finding.kind);
  out += ",device=";
  append_name(out, device);
  if (!finding.type.empty()) {
    out += ",type=";
    append_name(out, finding.type);
  }
  out += ' ';
  for (const Field& field : finding.fields) {
    if (finding.end && (field.name == "end_ms" || field.name == "duration_s")) continue;
    append_field(out, field);
  }
  if (finding.end) {
    out += "end_ms=";
    append_value(out, finding.end->wall_ms);
    out += ",duration_s=";
    append_decimal(out, finding.end->clock_ms - finding.start.clock_ms, 3);
    out += ',';
  }
  end_line(out, start, finding.start.wall_ms);
}

void append_report(std::string& out, std::string_view gateway,
                   std::optional<std::string_view> device, const std::vector<Field>& fields,
                   int64_t wall_ms) {
  const size_t start = out.size();
  out += device ? "gaugeway_device,device=" : "gaugeway_gateway";
  if (device) append_name(out, *device);
  out += ",gateway=";
  append_name(out, gateway);
  out += ' ';
  for (const Field& field : fields) append_field(out, field);
  end_line(out, start, wall_ms);
}

}  // namespace gaugeway::sinks
