#include "sinks/influx_reply.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.hpp"

namespace gaugeway::sinks {
namespace {

using Kind = Reply::Kind;
using Json = nlohmann::json;

constexpr size_t kMaxShownBytes = 300;

bool has_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  return std::ranges::any_of(
      parts, [text](std::string_view part) { return text.find(part) != std::string_view::npos; });
}

void append_messages(std::string& out, const Json& node, int depth) {
  if (depth > 3) return;
  if (node.is_array()) {
    for (const Json& item : node) append_messages(out, item, depth + 1);
  }
  if (!node.is_object()) return;
  for (const char* key : {"error", "message", "error_message", "data", "results"}) {
    const auto value = node.find(key);
    if (value == node.end()) continue;
    append_messages(out, *value, depth + 1);
    if (value->is_string()) out += (out.empty() ? "" : ": ") + value->get<std::string>();
  }
}

/// The messages in the JSON of any version; empty if there are none.
std::string json_messages(const std::string& body) {
  std::string out;
  append_messages(out, Json::parse(body, nullptr, false), 0);
  return out;
}

bool is_web_page(std::string_view body) {
  return trim(body).starts_with('<');
}

std::string page_title(std::string_view page) {
  const size_t start = lower_case(page).find("<title>");
  if (start == std::string::npos) return "a web page";
  page.remove_prefix(start + 7);
  return fmt::format("a web page, \"{}\"", trim(page.substr(0, lower_case(page).find("</title"))));
}

/// `words` is in lower case, and ends before any line that the server quotes.
Kind kind_of_refusal(std::string_view words) {
  if (has_any(words, {"unsupported path", "https server", "https port"})) return Kind::kNoPath;
  if (has_any(words, {"partial write"})) return Kind::kPartial;
  const bool blames_lines =
      has_any(words, {"unable to parse", "type conflict", "line protocol", "parsing failed",
                      "column type", "schema conflict", "on line", "retention p"});
  return blames_lines ? Kind::kBadLines : Kind::kUnexplained;
}

Kind kind_of(const Response& response, std::string_view message) {
  const int status = response.status;
  if (response.failure != Response::Failure::kNone) return Kind::kUnreachable;
  if (status >= 200 && status < 300) {
    // A captive portal or a dashboard answers 200 to anything.
    if (is_web_page(response.body)) return Kind::kNoPath;
    return has_any(response.body, {R"("error":")", R"("error": ")"}) ? Kind::kServerError
                                                                     : Kind::kStored;
  }
  const std::string words = lower_case(message.substr(0, message.find('\'')));
  if (has_any(words, {"retention policy not found"})) return Kind::kNoRetentionPolicy;
  switch (status) {
    case 400:
    case 422:
      return kind_of_refusal(words);
    case 401:
      return Kind::kUnauthorized;
    case 403:
      return Kind::kForbidden;
    case 404:
      return has_any(words, {"database", "bucket", "organization", "dbrp"}) &&
                     has_any(words, {"not found", "no dbrp"}) && !has_any(words, {"/write"})
                 ? Kind::kNoDatabase
                 : Kind::kNoPath;
    case 405:
    case 501:
      return Kind::kNoPath;
    case 413:
      return Kind::kTooLarge;
    case 415:
      return Kind::kNoGzip;
    case 429:
    case 502:
    case 503:
    case 504:
      return Kind::kBusy;
    default:
      break;
  }
  if (status < 400) return Kind::kNoPath;
  // Early 2.x gives these the status 500.
  if (has_any(words, {"partial write"}) && has_any(message, {"dropped="})) return Kind::kPartial;
  return has_any(words, {"field type conflict"}) ? Kind::kBadLines : Kind::kServerError;
}

std::string_view remedy_for_failure(Response::Failure failure) {
  switch (failure) {
    case Response::Failure::kTimeout:
      return "Check the server and the network, or raise influxdb.timeout";
    case Response::Failure::kTls:
      return "Check that influxdb.url has the certificate's host name and that this machine's "
             "clock is right; for a private authority set influxdb.ca_file, and for a server "
             "without TLS use http://";
    case Response::Failure::kCaFile:
      return "Set influxdb.ca_file to a readable file of PEM certificates";
    default:
      return "Check that the server is running and that influxdb.url is right";
  }
}

std::string remedy_for(const Reply& reply, const Response& response,
                       const InfluxSettings& settings) {
  switch (reply.kind) {
    case Kind::kStored:
      return {};
    case Kind::kPartial:
    case Kind::kBadLines:
      if (has_any(reply.message, {"retention"})) {
        return "Lengthen the retention, and check this machine's clock";
      }
      if (has_any(reply.message, {"conflict", "column type"})) {
        return "Another writer gave that field another type: use a bucket without the conflict";
      }
      return "Look at the refused lines and the server's log";
    case Kind::kUnexplained:
    case Kind::kNoGzip:
      return "Check influxdb.url, influxdb.bucket and any proxy in front of the server";
    case Kind::kTooLarge:
      return "Raise the body limit of the server or its proxy";
    case Kind::kNoPath:
      return "Set influxdb.url to the database's own address, with the right one of http and "
             "https and without /write or /api, and check influxdb.version";
    case Kind::kNoDatabase:
      return fmt::format(R"(Create "{}", or correct influxdb.bucket and influxdb.org)",
                         settings.bucket);
    case Kind::kNoRetentionPolicy:
      return "Create that retention policy, or correct influxdb.retention_policy";
    case Kind::kUnauthorized:
      return "Set a valid token with influxdb.token_file or, for InfluxDB 1 and VictoriaMetrics, "
             "influxdb.username and influxdb.password_file";
    case Kind::kForbidden:
      return fmt::format(R"(Give the token or the user the right to write to "{}")",
                         settings.bucket);
    case Kind::kBusy:
    case Kind::kServerError:
      return "If this lasts, look at the server's log and its limits";
    case Kind::kUnreachable:
      break;
  }
  return std::string(remedy_for_failure(response.failure));
}

std::string describe(const Response& response, std::string_view message) {
  if (response.failure != Response::Failure::kNone) return fmt::format("no answer: {}", message);
  std::string words(message);
  if (const std::string to = response.header("location"); response.status / 100 == 3) {
    words = fmt::format("a redirect to {}, which is not followed", to.substr(0, to.find('?')));
  } else if (is_web_page(message)) {
    words = page_title(message);
  }
  return fmt::format("HTTP {}{}{}", response.status, words.empty() ? "" : ": ", words);
}

}  // namespace

Reply read_reply(const Response& response, const InfluxSettings& settings) {
  Reply reply;
  reply.message = json_messages(response.body);
  if (reply.message.empty()) reply.message = trim(response.body);
  reply.kind = kind_of(response, reply.message);
  reply.cause = redact(describe(response, reply.message), settings);
  reply.remedy = remedy_for(reply, response, settings);
  constexpr int kTurnedAway[] = {401, 403, 404, 405, 413, 415, 429};
  reply.may_have_stored = response.sent && reply.kind != Kind::kUnexplained &&
                          std::ranges::count(kTurnedAway, response.status) == 0;
  return reply;
}

std::string read_query_error(const Response& response, const InfluxSettings& settings) {
  if (response.status / 100 == 2 && json_messages(response.body).empty()) return {};
  return read_reply(response, settings).cause;
}

std::string redact(std::string_view text, const InfluxSettings& settings) {
  const std::string credentials = basic_credentials(settings);
  const std::string token = settings.token.value_or("");
  std::string encoded = base64(credentials);
  while (encoded.ends_with('=')) encoded.pop_back();
  std::vector<std::string> forms = {encoded};
  for (const std::string& secret :
       {token, token.substr(token.find(':') + 1), settings.password.value_or("")}) {
    const std::string quoted = Json(secret).dump(-1, ' ', false, Json::error_handler_t::replace);
    forms.insert(forms.end(),
                 {secret, percent_encode(secret), quoted.substr(1, quoted.size() - 2)});
  }

  // A server may cut what it repeats, so any long enough piece of a secret is masked.
  constexpr size_t kPiece = 12;
  text = text.substr(0, 4 * kMaxShownBytes);
  std::vector<bool> masked(text.size());
  for (const std::string_view form : forms) {
    const size_t size = std::min(form.size(), kPiece);
    for (size_t at = 0; size > 0 && at + size <= text.size(); ++at) {
      if (form.find(text.substr(at, size)) == std::string_view::npos) continue;
      std::fill_n(masked.begin() + static_cast<ptrdiff_t>(at), size, true);
    }
  }
  std::string out;
  for (size_t at = 0; at < std::min(text.size(), 4 * kMaxShownBytes - kPiece); ++at) {
    if (!masked[at]) {
      out += text[at] == '\n' ? ' ' : text[at];
    } else if (at == 0 || !masked[at - 1]) {
      out += "***";
    }
  }
  return printable(out, kMaxShownBytes);
}

std::string basic_credentials(const InfluxSettings& settings) {
  const std::string token = settings.token.value_or("");
  if (settings.username) return *settings.username + ':' + settings.password.value_or(token);
  return token.find(':') == std::string::npos ? "" : token;
}

}  // namespace gaugeway::sinks
