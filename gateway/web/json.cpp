#include "web/json.hpp"

#include <cmath>

#include "base/fields.hpp"
#include "base/record_json.hpp"
#include "base/time.hpp"

namespace gaugeway::web {

Json::Json(double value) {
  if (!std::isfinite(value)) return;
  text_ = fmt::format("{}", value);
  if (text_.find_first_of(".e") == std::string::npos) text_ += ".0";
}

Json::Json(std::string_view text) : text_(json_string(text)) {}

Json Json::object() {
  Json json;
  json.text_ = "{}";
  return json;
}

Json Json::array() {
  Json json;
  json.text_ = "[]";
  return json;
}

Json Json::time(std::optional<int64_t> wall_ms) {
  return wall_ms ? Json(format_time(*wall_ms)) : Json();
}

Json Json::decimal(std::optional<int64_t> value, int decimals) {
  Json json;
  if (!value) return json;
  json.text_.clear();
  append_decimal(json.text_, *value, decimals);
  return json;
}

Json& Json::set(std::string_view key, const Json& value) {
  return insert(json_string(key) + ':', value);
}

Json& Json::set(const analysis::Entries& entries) {
  const auto to_json = [](const auto& value) { return Json(value); };
  for (const analysis::Entry& entry : entries) {
    set(entry.name, entry.value ? std::visit(to_json, *entry.value) : Json());
  }
  return *this;
}

Json& Json::add(const Json& value) {
  return insert("", value);
}

Json& Json::insert(std::string_view prefix, const Json& value) {
  const char closing = text_.back();
  text_.pop_back();
  if (text_.size() > 1) text_ += ',';
  text_.append(prefix).append(value.text_) += closing;
  return *this;
}

}  // namespace gaugeway::web
