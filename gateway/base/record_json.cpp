#include "base/record_json.hpp"

#include "base/fields.hpp"
#include "base/text.hpp"

namespace gaugeway {

void append_json_members(std::string& out, const Record& record) {
  const auto member = [&out](std::string_view name, std::optional<int64_t> value, int decimals) {
    out.append("\"").append(name).append("\":");
    if (value) append_decimal(out, *value, decimals);
    out += value ? "," : "null,";
  };
  for (const SampleField& field : kSampleFields) {
    member(field.name, field.read(record.sample), field.decimals);
  }
  member("uptime_ms", record.uptime_ms, 0);
  member("version", record.packet_version, 0);
  out += "\"extension\":";
  out += record.extension.empty() ? "null" : json_string(to_hex(record.extension));
}

std::string json_string(std::string_view text) {
  std::string out = "\"";
  for (const char character : printable(text)) {
    if (character == '"' || character == '\\') out += '\\';
    out += character;
  }
  return out + '"';
}

}  // namespace gaugeway
