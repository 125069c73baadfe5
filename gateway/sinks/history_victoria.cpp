// VictoriaMetrics, which has no InfluxQL and keeps each field as a metric of its own.

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "sinks/read_client.hpp"

namespace gaugeway::sinks {
namespace {

using Json = nlohmann::json;

/// In whole seconds, which no rounding can narrow, so the answer may hold a little more.
std::string selection(const std::string& selector, const Period& period) {
  return fmt::format("?match%5B%5D={}&start={}&end={}", percent_encode(selector),
                     std::max<int64_t>(period.from_ms / 1000, 1), period.until_ms / 1000 + 1);
}

class VictoriaHistory final : public History {
 public:
  explicit VictoriaHistory(std::unique_ptr<ReadClient> client) : client_(std::move(client)) {}

  Result<std::vector<std::string>> devices(std::string_view measurement) override {
    const auto answer = client_->get("/api/v1/label/device/values" +
                                     selection(selector(measurement, ".+", ""), {}));
    if (!answer) return answer.error();
    const Json root = parse_answer(answer->value_or(""));
    const Json& list = member(root, "data");
    if (!list.is_array()) return malformed("its list of devices is too large, or is no list");
    if (list.size() > kMostDevices) return too_many_devices();
    std::vector<std::string> names;
    for (const Json& name : list) {
      if (name.is_string()) names.push_back(name.get<std::string>());
    }
    return names;
  }

  Status read(const Series& series, Period period, const Visitor& visit) override {
    std::string fields;
    for (const std::string_view field : series.fields) {
      fields.append(fields.empty() ? "" : "|").append(field);
    }
    std::string tags = ",device=" + literal(series.device, '"');
    if (!series.type.empty()) tags += ",type=" + literal(series.type, '"');
    const std::string wanted = selector(series.measurement, fields, tags);
    return in_slices(period, [&](const Period& slice) -> Result<Slice> {
      const auto answer = client_->get("/api/v1/export" + selection(wanted, slice));
      if (!answer) return answer.error();
      const std::optional<std::string>& body = *answer;
      if (!body) return Slice::kTooMuch;
      std::map<int64_t, Point> points;
      for (std::string_view rest = *body; !rest.empty();) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        rest.remove_prefix(std::min(rest.size(), line.size() + 1));
        if (Status status = merge(parse_answer(line), series, slice, points); !status) {
          return status.error();
        }
      }
      for (const auto& [wall_ms, point] : points) {
        if (const Status status = visit(point); !status) return status.error();
      }
      return body->size() < ReadClient::kMaxAnswerBytes / 3 ? Slice::kRoomy : Slice::kFull;
    });
  }

 private:
  /// Only a write to the path of version 1 labels its points with the database.
  std::string selector(std::string_view measurement, std::string_view fields,
                       std::string_view more) const {
    std::string database;
    for (const char c : client_->handshake().database()) {
      if (std::string_view(R"(\.+*?()|[]{}^$)").find(c) != std::string_view::npos) database += '\\';
      database += c;
    }
    return fmt::format(R"x({{__name__=~"{}_({})",db=~{}{}}})x", measurement, fields,
                       literal(database + '|', '"'), more);
  }

  static Status merge(const Json& line, const Series& series, const Period& slice,
                      std::map<int64_t, Point>& points) {
    const Json& name = member(member(line, "metric"), "__name__");
    const Json& times = member(line, "timestamps");
    const Json& values = member(line, "values");
    const auto field = std::ranges::find_if(series.fields, [&](std::string_view each) {
      return name == fmt::format("{}_{}", series.measurement, each);
    });
    if (field == series.fields.end() || !times.is_array() || !values.is_array() ||
        times.size() != values.size()) {
      return malformed("its answer is not an export of the metrics that were asked for");
    }
    for (size_t i = 0; i < times.size(); ++i) {
      if (!times[i].is_number_integer() || !values[i].is_number()) continue;
      const auto wall_ms = times[i].get<int64_t>();
      if (wall_ms < slice.from_ms || wall_ms >= slice.until_ms) continue;
      Point& point = points[wall_ms];
      point.wall_ms = wall_ms;
      point.values.resize(series.fields.size());
      point.values[field - series.fields.begin()] = values[i].get<double>();
    }
    return {};
  }

  std::unique_ptr<ReadClient> client_;
};

}  // namespace

std::unique_ptr<History> victoria_history(std::unique_ptr<ReadClient> client) {
  return std::make_unique<VictoriaHistory>(std::move(client));
}

}  // namespace gaugeway::sinks
