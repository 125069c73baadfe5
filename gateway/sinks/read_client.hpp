#pragma once

// What the two kinds of History share.

#include <nlohmann/json_fwd.hpp>

#include "sinks/history.hpp"
#include "sinks/influx_handshake.hpp"

namespace gaugeway::sinks {

/// Blocking GETs, within limits on the size of each answer and on the time of them all.
class ReadClient {
 public:
  static constexpr size_t kMaxAnswerBytes = size_t{4} << 20U;
  /// All of the requests together may take this many times `InfluxSettings::timeout`.
  static constexpr int kTimeoutsInAll = 90;

  /// `http` takes the place of libcurl, and must answer within `send`.
  explicit ReadClient(const InfluxSettings& settings, std::unique_ptr<Http> http = nullptr);

  Status ping();
  const Handshake& handshake() const { return handshake_; }

  /// The body of a successful answer. Empty if it was more than we or the server take at once.
  Result<std::optional<std::string>> get(const std::string& path);

  /// For an error that the server gave inside a successful answer.
  Error refusal(std::string_view message) const;

 private:
  Response send(Request request);

  InfluxSettings settings_;
  Handshake handshake_;
  EventLoop loop_;
  std::unique_ptr<Http> http_;
  Instant deadline_;
  size_t credentials_ = 0;  ///< Which of the handshake's forms is in use.
};

enum class Slice {
  kTooMuch,  ///< Not read to its end: ask for less.
  kFull,
  kRoomy,  ///< A longer one would probably do.
};

/// Covers `period` in order, with slices that shrink and grow to what one answer holds. A `read`
/// that stops partway moves the start of its slice to the first time that is still unread.
Status in_slices(Period period, const std::function<Result<Slice>(Period&)>& read);

/// InfluxDB 3 Core refuses a query that spans too many of its files.
bool is_file_limit(std::string_view message);

/// Discarded unless `text` is JSON that nests no deeper than a database's answers.
nlohmann::json parse_answer(std::string_view text);

/// Null if `object` is no object, or lacks the key.
const nlohmann::json& member(const nlohmann::json& object, const char* key);

Error malformed(std::string_view what);
Error too_many_devices();

/// `text` between `quote`s, escaped as InfluxQL and PromQL both read it.
std::string literal(std::string_view text, char quote);

std::unique_ptr<History> influxql_history(std::unique_ptr<ReadClient> client);
std::unique_ptr<History> victoria_history(std::unique_ptr<ReadClient> client);

}  // namespace gaugeway::sinks
