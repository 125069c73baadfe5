#include "web/clients.hpp"

#include <fmt/core.h>
#include <sys/socket.h>

#include "web/responses.hpp"

namespace gaugeway::web {
namespace {

using Phase = Client::Phase;

void drop(int socket, Client& client, const Response& why) {
  if (client.phase == Phase::kNew) send_parting(socket, why);
  if (client.phase == Phase::kSending) {
    // Or the kernel would go on offering what it holds.
    const linger reset{1, 0};
    setsockopt(socket, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
  }
  shutdown(socket, SHUT_RDWR);
  client.enter(Phase::kDropped);
}

}  // namespace

Response too_many_connections() {
  return refusal(503, "busy", fmt::format("{} connections are open", limit::kConnections));
}

std::optional<Instant> Client::deadline() const {
  if (phase == Phase::kNew) return since + limit::kFirstRequest;
  if (phase == Phase::kBetween) return since + limit::kNextRequest;
  if (phase == Phase::kSending) return since + limit::kSending;
  return std::nullopt;
}

void Client::enter(Phase next) {
  if (phase == Phase::kDropped) return;
  phase = next;
  since = steady_now();
  unsent_bytes = 0;
}

void Clients::add(int socket, std::string address) {
  clients_[socket] = {.address = std::move(address), .since = steady_now()};
}

bool Clients::make_room() {
  size_t open = 0;
  std::pair<const int, Client>* oldest = nullptr;
  for (auto& each : clients_) {
    const Client& client = each.second;
    if (client.phase != Phase::kDropped) ++open;
    if (client.phase != Phase::kNew && client.phase != Phase::kBetween) continue;
    if (oldest == nullptr || client.since < oldest->second.since) oldest = &each;
  }
  if (open < limit::kConnections) return true;
  if (oldest == nullptr) return false;
  drop(oldest->first, oldest->second, too_many_connections());
  return true;
}

std::optional<Millis> Clients::drop_late(Instant now) {
  std::optional<Millis> next;
  for (auto& [socket, client] : clients_) {
    const auto deadline = client.deadline();
    if (!deadline) continue;
    if (*deadline > now) {
      next = std::min(next.value_or(Millis::max()), *deadline - now);
      continue;
    }
    drop(socket, client,
         refusal(408, "too_slow",
                 "the request was not complete in " + format_duration(limit::kFirstRequest)));
  }
  return next;
}

size_t Clients::unsent_bytes() const {
  size_t bytes = 0;
  for (const auto& [socket, client] : clients_) bytes += client.unsent_bytes;
  return bytes;
}

}  // namespace gaugeway::web
