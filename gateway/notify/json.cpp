#include "notify/json.hpp"

#include <cmath>

#include "base/fields.hpp"
#include "base/record_json.hpp"
#include "base/time.hpp"

namespace gaugeway::notify {
namespace {

std::string to_json(const decltype(Field::value)& value) {
  if (const auto* text = std::get_if<std::string>(&value)) return json_string(*text);
  if (const auto* on = std::get_if<bool>(&value)) return *on ? "true" : "false";
  if (const auto* whole = std::get_if<int64_t>(&value)) return std::to_string(*whole);
  const double real = std::get<double>(value);
  return std::isfinite(real) ? fmt::format("{}", real) : "null";
}

}  // namespace

JsonObject& JsonObject::raw(std::string_view key, std::string_view json) {
  if (!members_.empty()) members_ += ',';
  members_.append(json_string(key)).append(":").append(json);
  return *this;
}

JsonObject& JsonObject::text(std::string_view key, std::string_view value) {
  return raw(key, value.empty() ? "null" : json_string(value));
}

JsonObject& JsonObject::flag(std::string_view key, std::optional<bool> value) {
  return raw(key, value ? to_json(*value) : "null");
}

JsonObject& JsonObject::time(std::string_view key, std::optional<int64_t> wall_ms) {
  return text(key, wall_ms ? format_time(*wall_ms) : "");
}

JsonObject& JsonObject::field(const Field& field) {
  return raw(field.name, to_json(field.value));
}

JsonObject& JsonObject::field(std::string_view key, const std::optional<Finding>& finding,
                              std::string_view name) {
  if (!finding) return raw(key, "null");
  for (const Field& each : finding->fields) {
    if (each.name == name) return raw(key, to_json(each.value));
  }
  return raw(key, "null");
}

JsonObject& JsonObject::sample(const analytics::Sample& sample) {
  for (const SampleField& each : kSampleFields) {
    std::string number;
    if (const auto value = each.read(sample)) append_decimal(number, *value, each.decimals);
    raw(each.name, number.empty() ? "null" : number);
  }
  return *this;
}

}  // namespace gaugeway::notify
