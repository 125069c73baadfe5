#include "query/answer.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace gaugeway::query {
namespace {

using Json = nlohmann::ordered_json;

void fill(Json& object, const analysis::Entries& entries) {
  for (const analysis::Entry& entry : entries) {
    Json& slot = object[std::string(entry.name)];
    if (entry.value) std::visit([&slot](const auto& value) { slot = value; }, *entry.value);
  }
}

Json to_object(const Answer& answer) {
  const Device& device = answer.device;
  Json object;
  object["device"] = device.name;
  object["address"] = device.address ? Json(device.address->to_string()) : Json();
  object["simulated"] = device.simulated;
  fill(object, answer.entries);
  if (answer.list_name.empty()) return object;
  Json& list = object[std::string(answer.list_name)] = Json::array();
  for (const analysis::Entries& item : answer.list) fill(list.emplace_back(), item);
  return object;
}

}  // namespace

JsonAnswers::JsonAnswers(const Request& request)
    : is_list_(!request.device), text_(is_list_ ? R"({"devices":[)" : "") {}

void JsonAnswers::add(const Answer& answer) {
  if (text_.ends_with('}')) text_ += ',';
  // In ASCII, no name from the air can steer a terminal.
  text_ += to_object(answer).dump(-1, ' ', true, Json::error_handler_t::replace);
}

std::string JsonAnswers::finish() {
  text_ += is_list_ ? "]}\n" : "\n";
  return std::move(text_);
}

std::optional<int64_t> since_wall_ms(const Request& request) {
  if (!request.window) return std::nullopt;
  return request.now_wall_ms - request.window->count();
}

analysis::Entry time_entry(std::string_view name, std::optional<int64_t> wall_ms) {
  if (!wall_ms) return {name};
  return {name, format_time(*wall_ms)};
}

std::string label(const Device& device) {
  return device.simulated ? device.name + " (simulated)" : device.name;
}

std::string show(std::optional<double> value, int decimals, std::string_view unit) {
  return value ? fmt::format("{:.{}f}{}", *value, decimals, unit) : "-";
}

std::string show_time(int64_t wall_ms) {
  return format_time(wall_ms).substr(0, 19).replace(10, 1, " ");
}

std::string show_date(int64_t wall_ms) {
  return format_time(wall_ms).substr(0, 10);
}

std::string counted(double count, std::string_view noun) {
  const std::string number = show(count, 0);
  return fmt::format("{} {}{}", number, noun, number == "1" ? "" : "s");
}

std::string words(std::string_view name) {
  std::string text(name);
  std::replace(text.begin(), text.end(), '_', ' ');
  return text;
}

}  // namespace gaugeway::query
