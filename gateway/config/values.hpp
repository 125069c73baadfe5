#pragma once

// Readers for the text of a setting. An error is what the text should have been, such as "a whole
// number from 1 to 9", and never repeats the text.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/result.hpp"
#include "base/time.hpp"

namespace gaugeway::config {

Result<bool> read_switch(std::string_view text);
Result<int64_t> read_integer(std::string_view text, int64_t low, int64_t high);
Result<double> read_number(std::string_view text, double low, double high);

/// A bare number counts seconds.
Result<Millis> read_duration(std::string_view text, Millis low, Millis high);

/// Bytes. KB, MB, GB and TB are powers of 1000; KiB, MiB, GiB and TiB of 1024.
Result<int64_t> read_size(std::string_view text);

/// One line of printable text.
Result<std::string> read_text(std::string_view text, size_t max_bytes);

/// Text that a database keeps unchanged as a tag.
Result<std::string> read_tag(std::string_view text, size_t max_bytes);

/// The path of certificates or a key, which the TLS library reads to their end. A file that is
/// missing passes, since it may come later.
Result<std::string> read_pem_path(std::string_view text);

struct ServerUrl {
  std::string url;  ///< With no user, no password and no slash at the end.
  std::optional<std::string> username;
  std::optional<std::string> password;
};
Result<ServerUrl> read_url(std::string_view text);

/// An http or https address as it stands, with any user, path and query.
Result<std::string> read_whole_url(std::string_view text);

struct BrokerUrl {
  std::string host;  ///< An IPv6 address has no brackets.
  uint16_t port = 0;
  bool tls = false;
};
Result<BrokerUrl> read_broker_url(std::string_view text);

/// The candidate that the fewest edits turn `word` into.
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace gaugeway::config
