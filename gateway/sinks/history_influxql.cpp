// InfluxDB 1, 2 and 3, through /query.

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "sinks/read_client.hpp"

namespace gaugeway::sinks {
namespace {

using Json = nlohmann::json;

constexpr size_t kPageRows = 5000;

/// The rows of one answer, with the columns that were asked for.
struct Page {
  bool too_much = false;
  bool partial = false;  ///< The server's own limit on rows cut it short.
  std::vector<Point> points;
};

std::string during(const Period& period) {
  return fmt::format("time >= {}ms AND time < {}ms", period.from_ms, period.until_ms);
}

std::string select(const Series& series, const Period& period) {
  std::string fields;
  for (const std::string_view field : series.fields) {
    fields += (fields.empty() ? "" : ",") + literal(field, '"');
  }
  const std::string type =
      series.type.empty() ? "" : R"( AND "type" = )" + literal(series.type, '\'');
  return fmt::format(R"(SELECT {} FROM {} WHERE "device" = {}{} AND {})", fields,
                     literal(series.measurement, '"'), literal(series.device, '\''), type,
                     during(period));
}

size_t column(const Json& columns, std::string_view name) {
  size_t index = 0;
  for (const Json& each : columns) {
    if (each.is_string() && each.get_ref<const std::string&>() == name) break;
    ++index;
  }
  return index;
}

/// A table without times gives points whose time is -1.
Status add_rows(const Json& table, const std::vector<std::string_view>& fields, Page& page) {
  const Json& columns = member(table, "columns");
  if (!columns.is_array()) return malformed("its answer has a table with no columns");
  const size_t time = column(columns, "time");
  std::vector<size_t> places;
  places.reserve(fields.size());
  for (const std::string_view field : fields) places.push_back(column(columns, field));

  for (const Json& row : member(table, "values")) {
    if (!row.is_array() || row.size() != columns.size()) {
      return malformed("its answer has a row that does not fit the columns");
    }
    if (page.points.size() > History::kMostDevices) {
      return malformed("its answer has more rows than were asked for");
    }
    Point& point = page.points.emplace_back();
    const bool timed = time < row.size() && row[time].is_number_integer();
    point.wall_ms = timed ? row[time].get<int64_t>() : -1;
    point.values.resize(places.size());
    for (size_t i = 0; i < places.size(); ++i) {
      if (places[i] == row.size()) continue;
      const Json& cell = row[places[i]];
      if (cell.is_number()) {
        point.values[i] = cell.get<double>();
      } else if (cell.is_boolean()) {
        point.values[i] = cell.get<bool>() ? 1.0 : 0.0;
      } else if (cell.is_string()) {
        point.values[i] = cell.get<std::string>();
      }
    }
  }
  page.partial = page.partial || member(table, "partial") == true;
  return {};
}

class InfluxQlHistory final : public History {
 public:
  explicit InfluxQlHistory(std::unique_ptr<ReadClient> client) : client_(std::move(client)) {}

  Result<std::vector<std::string>> devices(std::string_view measurement) override {
    // Version 3 looks back only a day unless it is given a period.
    const bool needs_period = client_->handshake().version() == InfluxVersion::k3;
    std::set<std::string> names;
    const Status status = in_slices({}, [&](const Period& slice) -> Result<Slice> {
      const auto page =
          ask(fmt::format(R"(SHOW TAG VALUES FROM {} WITH KEY = "device"{} LIMIT {})",
                          literal(measurement, '"'), needs_period ? " WHERE " + during(slice) : "",
                          kMostDevices + 1),
              {"value"});
      if (!page) return page.error();
      if (page->too_much && needs_period) return Slice::kTooMuch;
      if (page->too_much) {
        return malformed(
            fmt::format("its list of devices is more than {} MiB, or than it will scan",
                        ReadClient::kMaxAnswerBytes >> 20U));
      }
      if (page->partial) return client_->refusal("its max-row-limit cuts the list of devices");
      for (const Point& point : page->points) {
        if (auto name = point.text(0)) names.insert(std::move(*name));
      }
      if (names.size() > kMostDevices) return too_many_devices();
      return Slice::kRoomy;
    });
    if (!status) return status.error();
    return std::vector(names.begin(), names.end());
  }

  Status read(const Series& series, Period period, const Visitor& visit) override {
    return in_slices(period, [&](Period& slice) { return read_pages(series, slice, visit); });
  }

  Result<std::optional<Point>> newest(const Series& series) override {
    auto page = ask(select(series, {}) + " ORDER BY time DESC LIMIT 1", series.fields);
    if (!page) return page.error();
    if (page->too_much) return History::newest(series);
    return page->points.empty() ? std::nullopt : std::optional(std::move(page->points.front()));
  }

 private:
  Result<Slice> read_pages(const Series& series, Period& slice, const Visitor& visit) {
    while (slice.from_ms < slice.until_ms) {
      const auto page =
          ask(fmt::format("{} ORDER BY time ASC LIMIT {}", select(series, slice), kPageRows),
              series.fields);
      if (!page) return page.error();
      if (page->too_much) return Slice::kTooMuch;
      int64_t earliest_ms = slice.from_ms;
      for (const Point& point : page->points) {
        if (point.wall_ms < earliest_ms || point.wall_ms >= slice.until_ms) {
          return malformed("its answer has times that are out of order or were not asked for");
        }
        earliest_ms = point.wall_ms;
        if (point.wall_ms < slice.from_ms) continue;
        slice.from_ms = point.wall_ms + 1;
        if (const Status status = visit(point); !status) return status.error();
      }
      if (page->points.empty() || (page->points.size() < kPageRows && !page->partial)) break;
    }
    return Slice::kRoomy;
  }

  Result<Page> ask(const std::string& statement, const std::vector<std::string_view>& fields) {
    const Handshake& handshake = client_->handshake();
    std::string path = "/query?epoch=ms&db=" + percent_encode(handshake.database());
    if (!handshake.retention_policy().empty()) {
      path += "&rp=" + percent_encode(handshake.retention_policy());
    }
    const auto answer = client_->get(path + "&q=" + percent_encode(statement));
    if (!answer) return answer.error();
    const std::optional<std::string>& body = *answer;
    if (!body) return Page{.too_much = true};

    const Json root = parse_answer(*body);
    const Json& results = member(root, "results");
    const bool has_result = results.is_array() && results.size() == 1 && results[0].is_object();
    if (const Json& error = member(has_result ? results[0] : root, "error"); error.is_string()) {
      const auto& message = error.get_ref<const std::string&>();
      if (is_file_limit(message)) return Page{.too_much = true};
      return client_->refusal(message);
    }
    if (!has_result) return malformed("its answer is not the JSON of an InfluxQL query");
    Page page;
    for (const Json& table : member(results[0], "series")) {
      if (const Status status = add_rows(table, fields, page); !status) return status.error();
    }
    return page;
  }

  std::unique_ptr<ReadClient> client_;
};

}  // namespace

std::unique_ptr<History> influxql_history(std::unique_ptr<ReadClient> client) {
  return std::make_unique<InfluxQlHistory>(std::move(client));
}

}  // namespace gaugeway::sinks
