#pragma once

#include <string>
#include <string_view>

#include "sinks/http.hpp"
#include "sinks/influx_settings.hpp"

namespace gaugeway::sinks {

/// What the answer to a write means. The status alone does not tell.
struct Reply {
  enum class Kind {
    kStored,
    kPartial,      ///< Some lines were dropped for good, and the rest stored.
    kBadLines,     ///< Refused whole, for a fault that the server lays on a line.
    kUnexplained,  ///< Refused whole, by the lines' fault or not.
    kTooLarge,
    // From here on the lines are not at fault, and are kept.
    kNoGzip,
    kNoPath,
    kNoDatabase,
    kNoRetentionPolicy,
    kUnauthorized,
    kForbidden,
    kBusy,
    kServerError,
    kUnreachable,
  };

  Kind kind = Kind::kStored;
  std::string cause;    ///< For people: short, printable, and with no secret.
  std::string remedy;   ///< Likewise.
  std::string message;  ///< The server's own words, whole. Never to be shown.
  bool may_have_stored = false;

  std::string problem() const { return cause + ". " + remedy; }
};

Reply read_reply(const Response& response, const InfluxSettings& settings);

/// The error that an answer from /query holds, even with status 200, ready to show; else empty.
std::string read_query_error(const Response& response, const InfluxSettings& settings);

/// Makes a server's text short and printable, and masks each form in which a secret was sent.
std::string redact(std::string_view text, const InfluxSettings& settings);

/// The "user:password" for Basic authentication; empty if the settings give none.
std::string basic_credentials(const InfluxSettings& settings);

}  // namespace gaugeway::sinks
