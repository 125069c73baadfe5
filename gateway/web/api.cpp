#include "web/api.hpp"

#include <algorithm>
#include <charconv>

#include "analysis/findings.hpp"
#include "base/text.hpp"
#include "web/buckets.hpp"
#include "web/fade.hpp"
#include "web/files.hpp"
#include "web/fleet.hpp"

namespace gaugeway::web {
namespace {

using namespace std::chrono_literals;
using Ask = std::function<std::optional<Snapshot>(bool)>;

constexpr int64_t kUsualPoints = 500;
constexpr int64_t kMostPoints = 2000;
/// An answer is measured only once it is made, which takes several kilobytes for each of these.
constexpr int64_t kMostListed = 30'000;
constexpr int64_t kFurthestWallMs = 253'402'300'799'999;  // The end of the year 9999.

/// The log belongs to the loop's thread.
class QuietSource final : public query::StoreSource {
 public:
  using StoreSource::StoreSource;
  void warn(const std::string& /*message*/) override {}
};

/// One request, whose parameters are all known and given once, with the store open for it.
struct Call {
  const Request& request;
  const Snapshot& snapshot;
  query::StoreSource& source;
  std::optional<query::Device> device;

  std::optional<std::string> parameter(const std::string& name) const {
    const auto found = request.parameters.find(name);
    return found == request.parameters.end() ? std::nullopt : std::optional(found->second);
  }

  query::Request question() const {
    return {.device = device ? std::optional(device->name) : std::nullopt,
            .eol_threshold_pct = snapshot.config.eol_threshold_pct,
            .replace_within = snapshot.config.replace_within,
            .now_wall_ms = snapshot.now_wall_ms,
            .json = true};
  }
};

Response bad_request(const Error& error) {
  return refusal(400, "bad_request", error.message);
}

Response store_failed(const Error& error) {
  return refusal(500, "store_failed", error.message);
}

Response stalled() {
  return refusal(503, "stalled",
                 "the daemon has not answered in " + format_duration(limit::kLoopWait));
}

Error wrong(std::string_view name, const std::string& text, std::string_view wanted) {
  return fail("{} is \"{}\", and should be {}", name, printable(text, 100), wanted);
}

std::optional<int64_t> whole_number(const std::string& text) {
  int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

/// Empty for all of history.
Result<std::optional<Millis>> read_window(const Call& call, Millis bare_unit, const char* usual) {
  const std::string text = call.parameter("window").value_or(usual);
  const auto window = parse_duration(text, bare_unit);
  if (!window && text != "all") return wrong("window", text, "a span such as 12h or 30d, or all");
  return window;
}

Result<std::optional<int64_t>> read_time(const Call& call, const std::string& name) {
  const auto text = call.parameter(name);
  if (!text) return std::optional<int64_t>();
  auto wall_ms = whole_number(*text);
  if (!wall_ms) wall_ms = parse_time(*text);
  if (wall_ms && *wall_ms >= -kFurthestWallMs && *wall_ms <= kFurthestWallMs) return wall_ms;
  return wrong(name, *text, "an RFC 3339 time, a date, or milliseconds since 1970");
}

Result<Span> read_span(const Call& call, const store::Series& series) {
  const auto from = read_time(call, "from");
  if (!from) return from.error();
  const auto to = read_time(call, "to");
  if (!to) return to.error();
  const auto window = read_window(call, 24h, "all");
  if (!window) return window.error();
  if (*from && call.parameter("window")) return Error{"give from or window, not both"};
  if (*from && *to && *from > *to) return Error{"from is after to"};
  const std::string wanted = call.parameter("points").value_or(std::to_string(kUsualPoints));
  const int64_t points = whole_number(wanted).value_or(0);
  if (points < 1 || points > kMostPoints) {
    return wrong("points", wanted, fmt::format("a whole number from 1 to {}", kMostPoints));
  }

  const int64_t now = call.snapshot.now_wall_ms;
  if (const auto& length = *window) {
    const int64_t end = to->value_or(now);
    return Span{end - length->count(), end, points};
  }
  const int64_t end =
      to->value_or(std::max(series.max_wall_ms().value_or(now), from->value_or(INT64_MIN)));
  return Span{from->value_or(std::min(series.min_wall_ms().value_or(end), end)), end, points};
}

/// Empty unless the window holds too many findings of that kind to list.
std::optional<Response> refuse_listing(const Call& call, std::string_view kind,
                                       int64_t since_wall_ms) {
  store::Reader& reader = call.source.reader();
  int64_t listed = 0;
  for (const auto& [id, device] : reader.devices()) {
    if (call.device && call.device->id != id) continue;
    const auto count = reader.finding_count(id, kind, since_wall_ms);
    if (!count) return store_failed(count.error());
    listed += *count;
    if (listed <= kMostListed) continue;
    return refusal(422, "answer_too_large",
                   fmt::format("there are over {} to list; ask for one device or a shorter window",
                               kMostListed));
  }
  return std::nullopt;
}

/// `lists` is the kind of finding that the answer lists, if any.
Response report(const Call& call, decltype(&query::health) answer, Millis bare_unit,
                const char* usual_window, std::string_view lists = {}) {
  const auto window = read_window(call, bare_unit, usual_window);
  if (!window) return bad_request(window.error());
  query::Request question = call.question();
  question.window = *window;
  if (!lists.empty()) {
    const int64_t since_wall_ms = query::since_wall_ms(question).value_or(INT64_MIN);
    if (auto refused = refuse_listing(call, lists, since_wall_ms)) return std::move(*refused);
  }
  auto body = answer(call.source, question);
  return body ? Response{.body = std::move(*body)} : store_failed(body.error());
}

Response fleet(const Call& call) {
  const auto all = survey(call.source, call.snapshot, call.question());
  return all ? Response{.body = fleet_json(*all, call.snapshot).line()} : store_failed(all.error());
}

Response metrics(const Call& call) {
  const auto all = survey(call.source, call.snapshot, call.question());
  if (!all) return store_failed(all.error());
  return {200, "text/plain; version=0.0.4; charset=utf-8", metrics_text(*all, call.snapshot)};
}

Response status(const Call& call) {
  return {.body = call.snapshot.status_json(call.source.reader())};
}

Response samples(const Call& call) {
  if (!call.device) return bad_request({"device is missing"});
  store::Reader& reader = call.source.reader();
  const store::Series& series = reader.series(call.device->id);
  const auto span = read_span(call, series);
  if (!span) return bad_request(span.error());
  const auto buckets = read_buckets(reader, call.device->id, *span);
  if (!buckets) return store_failed(buckets.error());
  Json json = device_json(*call.device);
  json.set("first_ms", series.min_wall_ms()).set("last_ms", series.max_wall_ms());
  json.set("problem", reader.damage() ? Json(reader.damage()->message) : Json());
  buckets->describe(json);
  return {.body = json.line()};
}

Response fade(const Call& call) {
  if (!call.device) return bad_request({"device is missing"});
  const auto json = fade_json(call.source, call.question());
  return json ? Response{.body = json->line()} : store_failed(json.error());
}

struct Query {
  std::string_view path;
  std::array<std::string_view, 5> parameters;
  Response (*answer)(const Call&);
};

constexpr Query kQueries[] = {
    {"/api/v1/fleet", {"device"}, fleet},
    {"/api/v1/status", {}, status},
    {"/api/v1/health",
     {"device", "window"},
     [](const Call& call) { return report(call, query::health, 24h, "all"); }},
    {"/api/v1/rul",
     {"device", "window"},
     [](const Call& call) { return report(call, query::rul, 24h, "all"); }},
    {"/api/v1/cycles",
     {"device", "window"},
     [](const Call& call) { return report(call, query::cycles, 24h, "all", analysis::kCycle); }},
    {"/api/v1/anomalies",
     {"device", "window"},
     [](const Call& call) {
       return report(call, query::anomalies, 1min, "24h", analysis::kAnomaly);
     }},
    {"/api/v1/samples", {"device", "from", "to", "window", "points"}, samples},
    {"/api/v1/fade", {"device"}, fade},
    {"/metrics", {}, metrics},
};

Status check_parameters(const Query& query, const Request& request) {
  for (const auto& [name, value] : request.parameters) {
    if (name.empty()) continue;
    if (std::ranges::count(query.parameters, std::string_view(name)) == 0) {
      std::string known;
      for (const std::string_view each : query.parameters) {
        if (!each.empty()) known.append(known.empty() ? "" : ", ").append(each);
      }
      return fail("there is no parameter \"{}\": {} takes {}", printable(name, 100), query.path,
                  known.empty() ? "none" : known);
    }
    if (request.parameters.count(name) > 1) return fail("{} is given more than once", name);
  }
  return {};
}

/// The store is open only within this, because a reader keeps its log from being emptied.
Response run(const Query& query, const Request& request, const Ask& ask) {
  if (const Status known = check_parameters(query, request); !known) {
    return bad_request(known.error());
  }
  auto snapshot = ask(true);
  if (!snapshot) return stalled();
  auto reader = store::Reader::open(snapshot->config.data_dir, std::move(snapshot->memory));
  if (!reader) return store_failed(reader.error());
  QuietSource source(std::move(*reader), snapshot->config);
  Call call{request, *snapshot, source};
  if (const auto name = call.parameter("device")) {
    const auto all = source.devices();
    if (!all) return store_failed(all.error());
    const auto chosen = query::select(*all, name);
    if (!chosen) return refusal(404, "unknown_device", chosen.error().message);
    call.device = chosen->front();
  }
  return query.answer(call);
}

/// It is open to all, so it names no path and no device.
Response health_check(const Ask& ask) {
  const auto snapshot = ask(false);
  if (!snapshot) return stalled();
  if (!snapshot->store_problem.empty()) {
    return refusal(503, "store_failed", "the store cannot be written; `gaugeway status` says why");
  }
  return {.body = Json::object().set("status", "ok").line()};
}

}  // namespace

Server::Router router(Ask ask) {
  return [ask = std::move(ask)](const std::string& path) -> Route {
    if (path == "/healthz") {
      return {Route::Kind::kProbe, [ask](const Request&) { return health_check(ask); }};
    }
    const Query* query = std::ranges::find(kQueries, std::string_view(path), &Query::path);
    if (query == std::end(kQueries)) return {Route::Kind::kFile, serve_file};
    return {Route::Kind::kQuery,
            [ask, query](const Request& request) { return run(*query, request, ask); }};
  };
}

}  // namespace gaugeway::web
