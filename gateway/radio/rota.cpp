#include "radio/rota.hpp"

#include <algorithm>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

/// Keeps a fleet that is barely larger than the links from doing nothing but reconnect.
constexpr Millis kRest = 10s;
constexpr Millis kLongestWish = 24h;
constexpr Millis kLongestWishOfUnknownRing = 1h;
/// Connecting, a few exchanges, and BlueZ's 2 to 3 s to disconnect.
constexpr Millis kVisitTime = 4s;
constexpr Millis kDialTime = 500ms;

/// Until the ring is half full, and at most kLongestWish.
std::optional<Millis> headroom(const protocol::DeviceInfo& info, uint32_t backlog) {
  if (info.history_samples == 0 || info.interval_ms == 0) return std::nullopt;
  const double samples = std::max(0.0, info.history_samples / 2.0 - backlog);
  return Millis(static_cast<int64_t>(
      std::min(samples * info.interval_ms, static_cast<double>(kLongestWish.count()))));
}

}  // namespace

std::optional<Millis> wish(const protocol::DeviceInfo& info) {
  const Millis wished = std::min<Millis>(std::chrono::seconds(info.visit_every_s),
                                         headroom(info, 0).value_or(kLongestWishOfUnknownRing));
  if (wished < kVisitTime) return std::nullopt;
  return wished;
}

Turn next_turn(Instant now, const protocol::DeviceInfo& info, uint32_t backlog) {
  Turn turn{now, now};
  const auto room = headroom(info, backlog);
  if (room) turn.urgent = now + *room;
  if (backlog == 0) turn.earliest += wish(info).value_or(std::min(kRest, room.value_or(kRest)));
  return turn;
}

Millis round_time(size_t devices, size_t links) {
  const Millis each = kVisitTime / static_cast<int64_t>(std::max<size_t>(links, 1));
  return kRest + std::max(each, kDialTime) * static_cast<int64_t>(devices);
}

}  // namespace gaugeway::radio
