// What databases and brokers answer. Nothing here opens a connection.

#include <algorithm>
#include <cmath>

#include "base/log.hpp"
#include "fuzz/checks.hpp"
#include "gaugeway/analytics/analyzer.hpp"
#include "notify/state_summary.hpp"
#include "query/influx_source.hpp"
#include "sinks/influx_delivery.hpp"
#include "sinks/read_client.hpp"

namespace gaugeway::fuzz {
namespace {

using sinks::Response;

constexpr const char* kToken = "reader:s3cr3t/t0ken+of\"the+fuzzer";

sinks::InfluxSettings server_settings() {
  log::set_level(log::Level::kError);
  return {.url = "http://db.invalid", .token = kToken};
}

bool check_shown(const std::string& message) {
  REQUIRE(message.find("s3cr3t/t0ken") == std::string::npos);
  return check_refusal(message);
}

/// A section is the status, a line of headers such as "name=value", and the body.
Response take_response(Input& input) {
  const std::string text = input.section();
  Response response{.status = 0};
  for (const char digit : text.substr(0, 3))
    response.status = 10 * response.status + (digit & 15) % 10;
  if (response.status < 100) response = {.failure = Response::Failure::kNetwork};
  const size_t end = std::min(text.find('\n'), text.size());
  if (const size_t equals = text.find('='); equals > 4 && equals < end) {
    response.headers[text.substr(4, equals - 4)] = text.substr(equals + 1, end - equals - 1);
  }
  response.body = text.substr(std::min(end + 1, text.size()));
  return response;
}

/// The answers to one batch's writes. After the last, the server takes everything.
bool writes(Input& input) {
  static const Batch batch{
      {{"a", cycling(1)}},
      {{"b", {.kind = "cycle", .fields = {{"note", std::string("x=1, \"y\"")}}}}}};
  const size_t lines = batch.samples[0].records.size() + 1;
  const sinks::InfluxSettings settings = server_settings();
  sinks::Delivery delivery(batch, 16);
  for (size_t requests = 0; !delivery.finished();) {
    REQUIRE(delivery.next().ends_with('\n'));
    const Response response = input.done() ? Response{.status = 204} : take_response(input);
    const sinks::Reply reply = sinks::read_reply(response, settings);
    check_shown(reply.problem());
    REQUIRE(reply.cause.size() <= 300);
    REQUIRE(reply.kind != sinks::Reply::Kind::kStored || response.status / 100 == 2);
    if (delivery.answer(reply)) REQUIRE(++requests <= 8 * lines);
  }
  size_t refused = 0;
  for (const auto& each : delivery.refused()) refused += each.count;
  REQUIRE(refused <= lines);
  return delivery.accepted_any();
}

Seeds write_seeds() {
  // NOLINTBEGIN(bugprone-suspicious-missing-comma): a reply takes several literals.
  return {"204\n\f413\n<html><title>Too large</title>\f503\n\f000\nrefused",
          "400\n"
          R"({"error":"partial write: field type conflict: input field \"voltage_v\" on )"
          R"(measurement \"battery_telemetry\" is type float dropped=2"})",
          "422\n"
          R"({"code":"x","message":"partial write: points beyond retention policy dropped=3"})",
          "400\n"
          R"({"error":"parsing failed","data":[{"error_message":"unable to parse 'a': b"}]})"
          "\f400\n\f400\n",
          std::string("302 location=https://sso/?next\n\f401\nbad token ") + kToken};
  // NOLINTEND(bugprone-suspicious-missing-comma)
}

bool handshake(Input& input) {
  sinks::Handshake steps(server_settings(), true);
  for (int requests = 0; steps.request(); steps.answer(take_response(input)))
    REQUIRE(++requests <= 12);
  if (!steps.server().empty()) check_shown(steps.server());
  return steps.ready() || check_shown(steps.failure().problem());
}

Seeds handshake_seeds() {
  return {
      "204 x-influxdb-version=1.6.7\n\f404\n"
      R"({"error":"database not found"})"
      "\f200\n"
      R"({"results":[{}]})"
      "\f204\n",
      "204 x-influxdb-version=v2.7\n\f401\n\f415\n\f204\n",
      "204 x-server-hostname=vm\n\f404\n\f204\n"};
}

/// Answers each query with the next section. An empty one, like those after the last, has no data,
/// and "!" is an answer that is too large.
class Answers final : public sinks::Http {
 public:
  explicit Answers(Input& input) : input_(input) {}

  void send(sinks::Request request, std::function<void(const Response&)> done) override {
    REQUIRE(std::ranges::none_of(request.url, [](uint8_t c) { return c <= ' ' || c > '~'; }));
    std::string body = input_.section();
    const auto asks = [&](const char* path) { return request.url.find(path) != std::string::npos; };
    if (body.empty() && !asks("/export?"))
      body = asks("/query?") ? R"({"results":[{}]})" : R"({"data":[]})";
    done({.status = 200, .body = body, .cut = body == "!"});
  }
  void cancel() override {}

 private:
  Input& input_;
};

/// Holds the History that it wraps to its contract.
class Watched final : public sinks::History {
 public:
  explicit Watched(std::unique_ptr<History> inner) : inner_(std::move(inner)) {}

  Result<std::vector<std::string>> devices(std::string_view measurement) override {
    return inner_->devices(measurement);
  }
  Result<std::optional<sinks::Point>> newest(const sinks::Series& series) override {
    return inner_->newest(series);
  }
  Status read(const sinks::Series& series, sinks::Period period, const Visitor& visit) override {
    int64_t earliest_ms = period.from_ms;
    return inner_->read(series, period, [&](const sinks::Point& point) {
      REQUIRE(point.wall_ms >= earliest_ms && point.wall_ms < period.until_ms);
      REQUIRE(point.values.size() == series.fields.size());
      earliest_ms = point.wall_ms + 1;
      return visit(point);
    });
  }

 private:
  std::unique_ptr<History> inner_;
};

/// Asks what `gaugeway health` does of the first device.
template <auto make_history>
bool queries(Input& input) {
  auto client =
      std::make_unique<sinks::ReadClient>(server_settings(), std::make_unique<Answers>(input));
  query::InfluxSource source(
      std::make_unique<Watched>(make_history(std::move(client))),
      {.stated = [](const std::string& name) { return query::Device{.name = name}; }});
  const auto devices = source.devices();
  if (!devices) return check_shown(devices.error().message);
  if (devices->empty()) return false;
  const auto analysis = source.analysis(devices->front());
  if (!analysis) return check_shown(analysis.error().message);
  check_answers(analysis->analyzer());
  for (const char* kind : {"cycle", "anomaly"}) {
    const auto findings = source.findings(devices->front(), kind, 0);
    for (const Finding& finding : *findings) check_finding(finding);
  }
  return analysis->analyzer().last_sample().has_value();
}

Seeds influxql_seeds() {
  const auto table = [](std::string_view columns, std::string_view rows) {
    return fmt::format(R"({{"results":[{{"series":[{{"columns":[{}],"values":[{}]}}]}}]}})"
                       "\f",
                       columns, rows);
  };
  const std::string devices = table(R"("key","value")", R"(["device","a"])") + '\f';
  const std::string health = table(
      R"("time","chemistry","chemistry_inferred","series","rated_mah","rating_inferred","model")",
      R"([9,"nmc",false,1,1000,false,"nmc-1000"])");
  const std::string silences = table(R"("time","value","limit","severity","end_ms")",
                                     R"([1000,5,3,"critical",90000],[2000,5,3,null,null])");
  const std::string samples = table(
      R"("time","voltage_v","current_ma","temperature_c","soc_pct","status_flags","uptime_ms")",
      "[50000,4.1,0,25,99,0,7],[50100,4.1,0,25,99,0,7],[90000,3.9,900,61,80,0,40007]");
  const std::string cycles =
      table(R"("time","number","discharge_mah","complete","timed")",
            "[10,1,1000,true,null],[20,2,990,true,true],[30,3,900,true,true]");
  return {devices + health + '\f' + silences + "\f\f" + samples + cycles,
          devices +
              "\f\f\f\f\f!\f"
              R"({"results":[{"error":"file limit"}]})"
              "\f" +
              samples};
}

Seeds victoria_seeds() {
  const auto metric = [](std::string_view name, std::string_view values) {
    return fmt::format(
        R"({{"metric":{{"__name__":"battery_{}"}},"values":[{}],"timestamps":[5000,9000]}})"
        "\n",
        name, values);
  };
  const std::string devices = R"({"status":"success","data":["a"]})"
                              "\f\f";
  return {devices + metric("health_rated_mah", "1000,1000") +
              metric("health_rating_inferred", "0,0") + '\f' +
              metric("anomaly_end_ms", "7000,9500") + "\f\f\f\f" +
              metric("telemetry_voltage_v", "4.1,3.9") + metric("telemetry_current_ma", "0,900"),
          devices + "\f\f\f\f\f\f" + metric("cycle_number", "1,2") +
              metric("cycle_complete", "1,1") + metric("cycle_discharge_mah", "1000,990")};
}

/// Another gateway's state, from the broker.
bool mqtt_state(Input& input) {
  const auto state = notify::read_state(input.text());
  REQUIRE(!state || (state->known.contains("gateway") && state->known.contains("time_ms")));
  return state.has_value();
}

Seeds mqtt_state_seeds() {
  return {
      R"({"gateway":"shed","time_ms":1767225600000,"soc_pct":50.5,"soh_pct":null,"alarms":[]})"};
}

}  // namespace

Target replies_target() {
  return {{'w', writes, write_seeds},
          {'h', handshake, handshake_seeds},
          {'q', queries<sinks::influxql_history>, influxql_seeds},
          {'v', queries<sinks::victoria_history>, victoria_seeds},
          {'m', mqtt_state, mqtt_state_seeds}};
}

}  // namespace gaugeway::fuzz
