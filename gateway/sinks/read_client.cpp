#include "sinks/read_client.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.hpp"

namespace gaugeway::sinks {
namespace {

using Kind = Reply::Kind;

constexpr size_t kMaxErrorBytes = size_t{16} << 10U;
constexpr int64_t kShortestSliceMs = 1000;
constexpr int kDeepestAnswer = 16;

Error cannot_read(std::string_view cause, std::string_view remedy) {
  return fail("cannot read InfluxDB: {}. {}", cause, remedy);
}

}  // namespace

ReadClient::ReadClient(const InfluxSettings& settings, std::unique_ptr<Http> http)
    : settings_(settings),
      handshake_(settings, false),
      http_(http ? std::move(http) : make_http(loop_, settings.timeout, settings.ca_file)),
      deadline_(loop_.now() + kTimeoutsInAll * settings.timeout) {}

Response ReadClient::send(Request request) {
  Response answer;
  http_->send(std::move(request), [&](const Response& response) {
    answer = response;
    loop_.quit();
  });
  loop_.run();
  return answer;
}

Status ReadClient::ping() {
  handshake_.answer(send(handshake_.reads("/ping").front()));
  if (handshake_.request()) return {};
  return cannot_read(handshake_.failure().cause, handshake_.failure().remedy);
}

Result<std::optional<std::string>> ReadClient::get(const std::string& path) {
  if (loop_.now() > deadline_) {
    return cannot_read(fmt::format("it has not finished answering after {}",
                                   format_duration(kTimeoutsInAll * settings_.timeout)),
                       "Ask for less with --device or --window, or raise influxdb.timeout");
  }
  std::vector<Request> requests = handshake_.reads(path);
  std::optional<Reply> first_denial;
  for (;; ++credentials_) {
    Request& request = requests.at(credentials_);
    request.max_answer_bytes = kMaxAnswerBytes;
    Response response = send(std::move(request));
    if (response.status == 200 && !trim(response.body).starts_with('<')) {
      return response.cut ? std::nullopt : std::optional(std::move(response.body));
    }
    response.body.resize(std::min(response.body.size(), kMaxErrorBytes));
    Reply reply = read_reply(response, settings_);
    if (is_file_limit(reply.message)) return std::optional<std::string>();
    const bool denied = reply.kind == Kind::kUnauthorized || reply.kind == Kind::kForbidden;
    if (denied) {
      // How a fallback was refused says less than why the likelier form was.
      if (!first_denial) first_denial = reply;
      if (credentials_ + 1 < requests.size()) continue;
      reply = *first_denial;
    }
    if (reply.kind == Kind::kForbidden) {
      return cannot_read(
          reply.cause,
          fmt::format(R"(Give the token or the user the right to read "{}")", settings_.bucket));
    }
    // The remedies of the kinds before this one are for refused lines.
    return cannot_read(reply.cause,
                       reply.kind >= Kind::kNoPath
                           ? reply.remedy
                           : "Check influxdb.url, and that any proxy passes queries on");
  }
}

Error ReadClient::refusal(std::string_view message) const {
  return cannot_read(redact(message, settings_),
                     "Check influxdb.bucket, influxdb.retention_policy and the right to read them");
}

Status in_slices(Period period, const std::function<Result<Slice>(Period&)>& read) {
  int64_t span_ms = period.until_ms - period.from_ms;
  while (period.from_ms < period.until_ms) {
    span_ms = std::min(span_ms, period.until_ms - period.from_ms);
    Period slice{period.from_ms, period.from_ms + span_ms};
    const auto outcome = read(slice);
    if (!outcome) return outcome.error();
    if (*outcome != Slice::kTooMuch) {
      period.from_ms = slice.until_ms;
      if (*outcome == Slice::kRoomy) span_ms *= 2;
    } else if (span_ms > kShortestSliceMs) {
      period.from_ms = slice.from_ms;
      span_ms /= 4;
    } else {
      return malformed(fmt::format("one second of data is more than {} MiB, or than it will scan",
                                   ReadClient::kMaxAnswerBytes >> 20U));
    }
  }
  return {};
}

bool is_file_limit(std::string_view message) {
  return lower_case(message).find("file limit") != std::string::npos;
}

nlohmann::json parse_answer(std::string_view text) {
  int depth = 0;
  bool in_string = false;
  bool escaped = false;
  for (const char c : text) {
    if (in_string) {
      in_string = escaped || c != '"';
      escaped = !escaped && c == '\\';
    } else if (c == '"') {
      in_string = true;
    } else if (c == ']' || c == '}') {
      --depth;
    } else if ((c == '[' || c == '{') && ++depth > kDeepestAnswer) {
      return nlohmann::json::value_t::discarded;
    }
  }
  return nlohmann::json::parse(text, nullptr, false);
}

const nlohmann::json& member(const nlohmann::json& object, const char* key) {
  static const nlohmann::json null;
  const auto found = object.find(key);
  return found == object.end() ? null : *found;
}

Error malformed(std::string_view what) {
  return cannot_read(what, "Check that influxdb.url is the database's own address");
}

Error too_many_devices() {
  return cannot_read(fmt::format("it lists more than {} devices", History::kMostDevices),
                     "Divide the fleet among several buckets");
}

std::string literal(std::string_view text, char quote) {
  std::string out(1, quote);
  for (const char c : text) {
    if (c == quote || c == '\\' || c == '\n') out += '\\';
    out += c == '\n' ? 'n' : c;
  }
  return out + quote;
}

}  // namespace gaugeway::sinks
