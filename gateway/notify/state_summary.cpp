#include <nlohmann/json.hpp>

#include "notify/state_summary.hpp"

namespace gaugeway::notify {

std::optional<StateSummary> read_state(std::string_view json) {
  const auto state = nlohmann::json::parse(json, nullptr, false);
  const auto gateway = state.find("gateway");
  const auto time = state.find("time_ms");
  if (gateway == state.end() || !gateway->is_string() || time == state.end() ||
      !time->is_number_integer()) {
    return std::nullopt;
  }
  StateSummary summary{gateway->get<std::string>(), time->get<int64_t>()};
  for (auto member = state.begin(); member != state.end(); ++member) {
    if (!member->is_null()) summary.known.insert(member.key());
  }
  return summary;
}

}  // namespace gaugeway::notify
