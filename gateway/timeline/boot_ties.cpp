#include "timeline/boot_ties.hpp"

#include <algorithm>
#include <cmath>

namespace gaugeway::timeline {
namespace {

/// 1,000 ppm, which covers a calibrated RC oscillator.
int64_t drift_ms(const Tie& a, const Tie& b) {
  return 1 + std::abs(a.uptime_ms - b.uptime_ms) / 1000;
}

}  // namespace

// FNV-1a, because it is stored and so must not change with the standard library.
int64_t epoch_of(std::string_view boot_id) {
  uint32_t hash = 2166136261;
  for (const char c : boot_id) hash = (hash ^ static_cast<uint8_t>(c)) * 16777619;
  return hash;
}

void Tie::follow(const GatewayTime& now) {
  if (!*this || epoch != now.epoch) return;
  wall_ms += now.offset_ms - offset_ms;
  offset_ms = now.offset_ms;
}

bool Tie::agrees_with(const Tie& other) const {
  return std::abs(origin_ms() - other.origin_ms()) <=
         2000 + error_ms + other.error_ms + drift_ms(*this, other);
}

int64_t interpolate(const Tie& from, const Tie& to, int64_t uptime_ms) {
  if (uptime_ms <= from.uptime_ms) return from.origin_ms() + uptime_ms;
  if (uptime_ms >= to.uptime_ms) return to.origin_ms() + uptime_ms;
  const double share = static_cast<double>(uptime_ms - from.uptime_ms) /
                       static_cast<double>(to.uptime_ms - from.uptime_ms);
  return from.wall_ms + std::llround(share * static_cast<double>(to.wall_ms - from.wall_ms));
}

void BootTies::add(Tie tie) {
  auto* known = std::find_if(ties_.begin(), ties_.end() - 1,
                             [&tie](const Tie& each) { return each.boot == tie.boot; });
  if (known->boot == tie.boot && known->epoch == tie.epoch) {
    const int64_t expected_ms = known->origin_ms() + tie.uptime_ms;
    const int64_t doubt_ms = known->error_ms + drift_ms(*known, tie);
    const int64_t earliest_ms = std::max(tie.wall_ms - tie.error_ms, expected_ms - doubt_ms);
    const int64_t latest_ms = std::min(tie.wall_ms + tie.error_ms, expected_ms + doubt_ms);
    if (earliest_ms <= latest_ms) {
      tie.error_ms = (latest_ms - earliest_ms + 1) / 2;
      tie.wall_ms = latest_ms - tie.error_ms;
    }
  }
  *known = tie;
  std::rotate(ties_.begin(), known, known + 1);
}

const Tie* BootTies::find(int64_t boot) const {
  const auto* found = std::ranges::find(ties_, boot, &Tie::boot);
  return found == ties_.end() ? nullptr : found;
}

void BootTies::follow(const GatewayTime& now) {
  for (Tie& tie : ties_) tie.follow(now);
}

}  // namespace gaugeway::timeline
