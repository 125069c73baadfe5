#include "sinks/influx_handshake.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/log.hpp"
#include "base/text.hpp"

namespace gaugeway::sinks {
namespace {

using Kind = Reply::Kind;

std::string_view without_v(std::string_view version) {
  return version.substr(version.starts_with('v') ? 1 : 0);
}

InfluxVersion version_in(const Response& response) {
  const std::string header = response.header("x-influxdb-version");
  if (without_v(header).starts_with("1.")) return InfluxVersion::k1;
  if (without_v(header).starts_with("2.")) return InfluxVersion::k2;
  return without_v(header).starts_with("3.") ? InfluxVersion::k3 : InfluxVersion::kDetect;
}

std::string create_statement(std::string_view database) {
  std::string statement = "CREATE DATABASE \"";
  for (const char c : database) {
    if (c == '"' || c == '\\') statement += '\\';
    statement += c;
  }
  return statement + '"';
}

}  // namespace

Handshake::Handshake(InfluxSettings settings, bool may_create)
    : settings_(std::move(settings)), may_create_(may_create), version_(settings_.version) {
  while (settings_.url.ends_with('/')) settings_.url.pop_back();
  // Clients of version 2 name a 1.x database as "database/policy".
  const size_t slash = settings_.bucket.find('/');
  database_ = settings_.bucket.substr(0, slash);
  retention_policy_ = settings_.retention_policy.value_or(
      slash == std::string::npos ? "" : settings_.bucket.substr(slash + 1));
  plan();
}

void Handshake::plan() {
  std::vector<std::string> authorizations;
  if (settings_.token) authorizations.push_back("Token " + *settings_.token);
  if (const std::string credentials = basic_credentials(settings_); !credentials.empty()) {
    const bool token_first = version_ == InfluxVersion::k2 || version_ == InfluxVersion::k3;
    authorizations.insert(token_first ? authorizations.end() : authorizations.begin(),
                          "Basic " + base64(credentials));
  }
  if (authorizations.empty()) authorizations.emplace_back();

  const bool v1_first = version_ == InfluxVersion::k1 ||
                        (version_ == InfluxVersion::kDetect && settings_.retention_policy);
  routes_.clear();
  for (const bool v1 : {v1_first, !v1_first}) {
    for (const std::string& authorization : authorizations) routes_.push_back({v1, authorization});
    if (settings_.version != InfluxVersion::kDetect) break;
  }
}

Request Handshake::to(const std::string& path, const Route& route) const {
  Request request{settings_.url + path};
  if (!route.authorization.empty()) {
    request.headers.push_back("Authorization: " + route.authorization);
  }
  return request;
}

std::vector<Request> Handshake::reads(const std::string& path) const {
  std::vector<Request> requests;
  for (const Route& route : routes_) {
    if (route.v1 == routes_.front().v1) requests.push_back(to(path, route));
  }
  return requests;
}

std::optional<Request> Handshake::request() const {
  if (step_ == Step::kPing) return to("/ping");
  if (step_ == Step::kProbe) return write("");
  if (step_ != Step::kCreate) return std::nullopt;
  Request request = to("/query");
  request.body = "q=" + percent_encode(create_statement(database_));
  return request;
}

Request Handshake::write(std::string lines) const {
  std::string path = fmt::format("/api/v2/write?org={}&bucket={}", percent_encode(settings_.org),
                                 percent_encode(settings_.bucket));
  if (routes_.front().v1) {
    path = "/write?db=" + percent_encode(database_);
    if (!retention_policy_.empty()) path += "&rp=" + percent_encode(retention_policy_);
  }
  Request request = to(path + "&precision=ms");
  request.headers.emplace_back("Content-Type: text/plain; charset=utf-8");
  request.gzip = gzip_ && !lines.empty();
  request.body = std::move(lines);
  return request;
}

void Handshake::answer(const Response& response) {
  identify(response);
  if (step_ == Step::kProbe) return probed(response);
  if (step_ == Step::kCreate) return created(response);
  // A simple server may have no /ping, or hang up on it.
  if (!response.sent || (response.status >= 400 && response.retry_after > Millis{0})) {
    return fail(read_reply(response, settings_));
  }
  if (version_ == InfluxVersion::kDetect) version_ = version_in(response);
  plan();
  step_ = Step::kProbe;
}

void Handshake::identify(const Response& response) {
  constexpr std::string_view kUnnamed = "a server of unknown version";
  if (response.status == 0 || !(server_.empty() || server_ == kUnnamed)) return;
  const std::string version = response.header("x-influxdb-version");
  // VictoriaMetrics poses as 1.8.0 where it gives a version at all.
  if (response.headers.contains("x-server-hostname") && (version.empty() || version == "1.8.0")) {
    server_ = kVictoriaMetrics;
  } else if (version.empty()) {
    server_ = kUnnamed;
  } else {
    server_ = "InfluxDB " + printable(redact(without_v(version), settings_), 40);
  }
}

void Handshake::probed(const Response& response) {
  const Reply reply = read_reply(response, settings_);
  proven_ = reply.kind == Kind::kStored;
  const bool dislikes_empty = reply.kind <= Kind::kNoGzip || reply.kind == Kind::kServerError;
  if (proven_ || dislikes_empty) {
    step_ = Step::kReady;
  } else {
    refused(reply);
  }
}

void Handshake::refused(const Reply& reply) {
  const bool v1 = routes_.front().v1;
  step_ = Step::kProbe;
  if (reply.kind == Kind::kNoGzip && std::exchange(gzip_, false)) return;
  if (reply.kind == Kind::kNoDatabase && v1) {
    failure_ = reply;
    step_ = std::exchange(may_create_, false) ? Step::kCreate : Step::kFailed;
    failure_.remedy = fmt::format(
        "`gaugeway run` creates it if its user is an administrator; else have one run {}",
        create_statement(database_));
    return;
  }

  const bool denied = reply.kind == Kind::kUnauthorized || reply.kind == Kind::kForbidden;
  const auto next = std::find_if(routes_.begin() + 1, routes_.end(), [&](const Route& route) {
    if (route.v1 == v1) return denied;
    // A proxy may deny the path that it does not pass on.
    return reply.kind == Kind::kNoPath || (denied && version_ == InfluxVersion::kDetect);
  });
  fail(reply);
  if (next == routes_.end()) return;
  routes_.erase(routes_.begin(), next);
  step_ = Step::kProbe;
}

void Handshake::created(const Response& response) {
  const std::string error = read_query_error(response, settings_);
  if (error.empty()) {
    log::info("InfluxDB had no database \"{}\", so it was created", database_);
    failure_ = {};
    step_ = Step::kProbe;
    return;
  }
  failure_.cause += fmt::format(", and creating it failed ({})", error);
  failure_.remedy = fmt::format("Have an administrator run {}, or correct influxdb.bucket",
                                create_statement(database_));
  step_ = Step::kFailed;
}

void Handshake::fail(const Reply& reply) {
  // What a fallback route lacks says less than why the likelier route failed.
  const bool was_denied = failure_.kind == Kind::kUnauthorized || failure_.kind == Kind::kForbidden;
  const bool was_right_path = failure_.kind == Kind::kNoPath && version_ != InfluxVersion::kDetect;
  const bool keep = reply.kind == Kind::kNoPath ? was_denied || was_right_path
                                                : was_denied && reply.kind == Kind::kUnauthorized;
  if (!keep) failure_ = reply;
  step_ = Step::kFailed;
}

}  // namespace gaugeway::sinks
