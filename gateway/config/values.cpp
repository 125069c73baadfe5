#include "config/values.hpp"

#include <curl/curl.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <memory>
#include <numeric>

#include "base/text.hpp"
#include "config/sections.hpp"

namespace gaugeway::config {
namespace {

template <typename Number>
std::optional<Number> within(std::string_view text, Number low, Number high) {
  Number value{};
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, value);
  if (parsed.ec == std::errc{} && parsed.ptr == end && value >= low && value <= high) return value;
  return std::nullopt;
}

std::optional<std::string> url_part(CURLU* url, CURLUPart part, unsigned flags = 0) {
  char* text = nullptr;
  if (curl_url_get(url, part, &text, flags) != CURLUE_OK) return std::nullopt;
  const std::unique_ptr<char, decltype(&curl_free)> owner(text, curl_free);
  if (*text == '\0') return std::nullopt;
  return text;
}

using Url = std::unique_ptr<CURLU, decltype(&curl_url_cleanup)>;

/// Null unless the text is an address with that scheme, or with that and an 's'.
Url parse_url(std::string_view text, const std::string& scheme) {
  Url url(curl_url(), curl_url_cleanup);
  const std::string lower = lower_case(text);
  if (!read_text(text, 2000) ||
      !(lower.starts_with(scheme + "://") || lower.starts_with(scheme + "s://")) ||
      curl_url_set(url.get(), CURLUPART_URL, std::string(text).c_str(), CURLU_NON_SUPPORT_SCHEME) !=
          CURLUE_OK) {
    return {nullptr, curl_url_cleanup};
  }
  // libcurl undoes the percent signs of a host, which can give any byte.
  const std::string host = url_part(url.get(), CURLUPART_HOST).value_or("");
  if (printable(host, SIZE_MAX) != host) url.reset();
  return url;
}

size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replaced = diagonal + (letter == to[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

Result<bool> read_switch(std::string_view text) {
  const std::string word = lower_case(text);
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  return Error{"true or false"};
}

Result<int64_t> read_integer(std::string_view text, int64_t low, int64_t high) {
  if (const auto value = within(text, low, high)) return *value;
  return fail("a whole number from {} to {}", low, high);
}

Result<double> read_number(std::string_view text, double low, double high) {
  if (const auto value = within(text, low, high)) return *value;
  return fail("a number from {} to {}, with no unit and a point before any decimals", low, high);
}

Result<Millis> read_duration(std::string_view text, Millis low, Millis high) {
  const auto value = parse_duration(text, std::chrono::seconds{1});
  if (value && *value >= low && *value <= high) return *value;
  return fail(R"(a duration from {} to {}, such as "10s" or "2m")", format_duration(low),
              format_duration(high));
}

Result<int64_t> read_size(std::string_view text) {
  constexpr std::pair<std::string_view, double> kUnits[] = {
      {"", 1},      {"b", 1},        {"kb", 1e3},     {"mb", 1e6},     {"gb", 1e9},
      {"tb", 1e12}, {"kib", 0x1p10}, {"mib", 0x1p20}, {"gib", 0x1p30}, {"tib", 0x1p40},
      {"k", 1e3},   {"m", 1e6},      {"g", 1e9},      {"t", 1e12}};
  const size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::string unit = lower_case(trim(text.substr(digits)));
  for (const auto& [spelling, bytes] : kUnits) {
    if (unit != spelling) continue;
    const auto count = within(text.substr(0, digits), 1e6 / bytes, 1e15 / bytes);
    if (count) return static_cast<int64_t>(*count * bytes);
  }
  return Error{R"(a size from 1MB to 1000TB, such as "500MB" or "2GiB")"};
}

Result<std::string> read_text(std::string_view text, size_t max_bytes) {
  if (!text.empty() && printable(text, max_bytes) == text) return std::string(text);
  return fail("one line of 1 to {} bytes of UTF-8, with no control characters", max_bytes);
}

Result<std::string> read_tag(std::string_view text, size_t max_bytes) {
  if (text.find('\\') != std::string_view::npos) return Error{"a name without a backslash"};
  return read_text(text, max_bytes);
}

Result<std::string> read_pem_path(std::string_view text) {
  constexpr uintmax_t kMaxBytes = uintmax_t{4} << 20U;
  auto path = read_text(text, kMaxPathBytes);
  std::error_code error;
  if (!path || !std::filesystem::exists(*path, error)) return path;
  // The size of what is not a plain file comes out as the largest number.
  if (std::filesystem::file_size(*path, error) <= kMaxBytes) return path;
  return fail("a plain file of at most {} MiB", kMaxBytes >> 20U);
}

Result<ServerUrl> read_url(std::string_view text) {
  const Url url = parse_url(text, "http");
  if (!url) return Error{R"(an http:// or https:// address, such as "http://localhost:8086")"};
  if (text.find_first_of("?#") != std::string_view::npos) {
    return Error{"the server's address alone, with no '?' or '#': the rest has its own settings"};
  }
  // A slash in a password would otherwise make its tail part of the path, which is shown.
  if (url_part(url.get(), CURLUPART_PATH).value_or("").find('@') != std::string::npos) {
    return Error{"an address with no '@' in its path; in a password, write '/' as %2F"};
  }
  ServerUrl server;
  server.username = url_part(url.get(), CURLUPART_USER, CURLU_URLDECODE);
  server.password = url_part(url.get(), CURLUPART_PASSWORD, CURLU_URLDECODE);
  curl_url_set(url.get(), CURLUPART_USER, nullptr, 0);
  curl_url_set(url.get(), CURLUPART_PASSWORD, nullptr, 0);
  server.url = url_part(url.get(), CURLUPART_URL).value_or("");
  while (server.url.ends_with('/')) server.url.pop_back();
  return server;
}

Result<std::string> read_whole_url(std::string_view text) {
  if (parse_url(text, "http")) return std::string(text);
  return Error{R"(an http:// or https:// address, such as "https://hooks.example.org/abc")"};
}

Result<BrokerUrl> read_broker_url(std::string_view text) {
  if (text.find('@') != std::string_view::npos) {
    return Error{"an address with no user or password; those have their own settings"};
  }
  const Url url = parse_url(text, "mqtt");
  if (!url) return Error{R"(an mqtt:// or mqtts:// address, such as "mqtt://localhost:1883")"};
  if (url_part(url.get(), CURLUPART_PATH).value_or("/") != "/" ||
      text.find_first_of("?#") != std::string_view::npos) {
    return Error{"the broker's host and port alone; the topic has its own setting"};
  }
  BrokerUrl broker;
  broker.host = url_part(url.get(), CURLUPART_HOST).value_or("");
  if (broker.host.find(':') != std::string::npos) {
    broker.host = broker.host.substr(1, broker.host.size() - 2);
    if (const auto zone = url_part(url.get(), CURLUPART_ZONEID)) broker.host += '%' + *zone;
  }
  broker.tls = lower_case(text).starts_with("mqtts");
  const auto port = read_integer(
      url_part(url.get(), CURLUPART_PORT).value_or(broker.tls ? "8883" : "1883"), 1, 65535);
  if (!port || broker.host.empty())
    return Error{"an address with a host, and a port of 1 to 65535"};
  broker.port = static_cast<uint16_t>(*port);
  return broker;
}

std::string nearest(std::string_view word, const std::vector<std::string>& candidates) {
  const std::string wanted = lower_case(word.substr(0, 100));
  return std::ranges::min(candidates, {}, [&wanted](const std::string& candidate) {
    // The right key in the wrong section is nearer than any misspelling of another.
    const std::string whole = lower_case(candidate);
    const auto leaf = [](std::string_view key) { return key.substr(key.rfind('.') + 1); };
    const size_t distance = edit_distance(wanted, whole);
    return std::pair(std::min(distance, edit_distance(leaf(wanted), leaf(whole))), distance);
  });
}

}  // namespace gaugeway::config
