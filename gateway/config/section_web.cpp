#include <arpa/inet.h>

#include <algorithm>

#include "base/text.hpp"
#include "config/sections.hpp"

namespace gaugeway::config {
namespace {

using Text = std::string_view;
using enum Flag::Group;
using enum Setting::Trait;

constexpr size_t kShortestToken = 16;
constexpr size_t kLongestToken = 256;
constexpr size_t kLongestHost = 253;

/// As `inet_ntop` spells it, so that one address has one text.
std::optional<std::string> canonical(int family, Text text) {
  in6_addr bytes{};
  char spelled[INET6_ADDRSTRLEN];
  if (text.find('\0') != Text::npos || inet_pton(family, std::string(text).c_str(), &bytes) != 1) {
    return std::nullopt;
  }
  return inet_ntop(family, &bytes, spelled, sizeof spelled);
}

Status set_listen(Config& config, Text text) {
  web::Settings& web = config.web;
  web.enabled = text != "off";
  if (!web.enabled) return {};
  const size_t colon = text.rfind(':');
  const Text host = colon == Text::npos ? "127.0.0.1" : text.substr(0, colon);
  const auto address = host.starts_with('[') && host.ends_with(']')
                           ? canonical(AF_INET6, host.substr(1, host.size() - 2))
                           : canonical(AF_INET, host == "localhost" ? "127.0.0.1" : host);
  const auto port = read_integer(colon == Text::npos ? text : text.substr(colon + 1), 0, 65'535);
  if (!address || !port) {
    return Error{
        "a numeric address and a port, such as 0.0.0.0:8470 or [::1]:8470, a port, or off"};
  }
  web.address = *address;
  web.port = static_cast<uint16_t>(*port);
  return {};
}

Status add_host(Config& config, Text text) {
  const std::string name = lower_case(text);
  if (name.empty() || name.size() > kLongestHost ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") != Text::npos) {
    return Error{"a host's name with no port, such as pi.example.org"};
  }
  config.web.hosts.push_back(name);
  return {};
}

Status set_token(Config& config, Text text) {
  const bool plain = std::ranges::all_of(text, [](char each) { return each > ' ' && each <= '~'; });
  if (!text.empty() && (!plain || text.size() < kShortestToken || text.size() > kLongestToken)) {
    return fail("{} to {} ASCII characters with no space, such as `openssl rand -hex 16` prints",
                kShortestToken, kLongestToken);
  }
  return set_secret(config.web.token, text);
}

constexpr Setting kSettings[] = {
    {"web-listen", "ADDRESS:PORT", kWeb, 0,
     "Where to serve the page and the API (default 127.0.0.1:8470), or off", set_listen},
    {"web-hosts", "NAME", kWeb, kList, "A further name by which the page may be asked for",
     add_host},
    {"web-token", "TOKEN", kWeb, kSecret,
     "What clients must send. Other users can see a command line: prefer --web-token-file",
     set_token},
    {"web-token-file", "FILE", kWeb, kPath | kSecretFile, "A file that holds that token",
     set_token},
};

}  // namespace

std::span<const Setting> web_settings() {
  return kSettings;
}

Status check_web(const Config& config) {
  const web::Settings& web = config.web;
  const bool loopback = web.address.starts_with("127.") || web.address == "::1";
  if (!web.enabled || loopback || web.token) return {};
  return fail(
      "web.listen names {}, which other machines can reach, so the page needs a token: set "
      "web.token_file (--web-token-file), or listen on 127.0.0.1",
      web.address);
}

}  // namespace gaugeway::config
