#include "web/access.hpp"

#include <arpa/inet.h>
#include <nettle/memops.h>
#include <nettle/sha2.h>

#include <array>

#include "base/text.hpp"
#include "web/http.hpp"
#include "web/listener.hpp"

namespace gaugeway::web {
namespace {

std::array<uint8_t, SHA256_DIGEST_SIZE> digest(std::string_view text) {
  sha256_ctx context{};
  sha256_init(&context);
  sha256_update(&context, text.size(), reinterpret_cast<const uint8_t*>(text.data()));
  std::array<uint8_t, SHA256_DIGEST_SIZE> out{};
  sha256_digest(&context, out.size(), out.data());
  return out;
}

bool is_address(int family, const std::string& text) {
  in6_addr bytes{};
  return text.find('\0') == std::string::npos && inet_pton(family, text.c_str(), &bytes) == 1;
}

}  // namespace

Access::Access(const Settings& settings, std::string_view machine_name)
    : loopback_only_(is_loopback(settings.address)), names_{"localhost"}, token_(settings.token) {
  for (const std::string& name : settings.hosts) {
    names_.insert(name.ends_with('.') ? name.substr(0, name.size() - 1) : name);
  }
  if (loopback_only_ || machine_name.empty()) return;
  const std::string name = lower_case(machine_name);
  names_.insert({name, name.substr(0, name.find('.')) + ".local"});
}

bool Access::allows_host(std::string_view host_header) const {
  std::string host = lower_case(trim(host_header));
  // Any port will do: a tunnel or a proxy has one of its own.
  const size_t before_port = host.find_last_not_of("0123456789");
  if (before_port != std::string::npos && host[before_port] == ':') host.resize(before_port);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  const std::string address = bracketed ? host.substr(1, host.size() - 2) : host;
  if (host.ends_with('.')) host.pop_back();
  if (names_.contains(host)) return true;
  return is_address(bracketed ? AF_INET6 : AF_INET, address) &&
         (!loopback_only_ || is_loopback(address));
}

bool Access::accepts(std::string_view authorization_header) const {
  if (!token_) return true;
  constexpr std::string_view kScheme = "bearer ";
  if (lower_case(authorization_header.substr(0, kScheme.size())) != kScheme) return false;
  // Digests have one length, so not even the token's length shows.
  const auto given = digest(trim(authorization_header.substr(kScheme.size())));
  return memeql_sec(given.data(), digest(*token_).data(), given.size()) != 0;
}

bool Throttle::admit(const std::string& client, Instant now) {
  constexpr Millis kRefill{1000 / limit::kRequestsPerSecond};
  if (full_at_.size() >= kMostClients) {
    std::erase_if(full_at_, [now](const auto& each) { return each.second <= now; });
  }
  const bool has_room = full_at_.size() < kMostClients || full_at_.contains(client);
  Instant& full_at = full_at_.try_emplace(has_room ? client : "", now).first->second;
  full_at = std::max(full_at, now);
  if (full_at - now > (limit::kRequestBurst - 1) * kRefill) return false;
  full_at += kRefill;
  return true;
}

}  // namespace gaugeway::web
