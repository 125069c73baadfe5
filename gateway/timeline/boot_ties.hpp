#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace gaugeway::timeline {

/// The gateway's clock at one moment.
struct GatewayTime {
  int64_t epoch = 0;      ///< Names the gateway's boot.
  int64_t offset_ms = 0;  ///< From `Instant` to wall time.
  bool synchronised = false;
};

int64_t epoch_of(std::string_view boot_id);

/// One moment on a device's clock and on the wall clock.
struct Tie {
  static constexpr int64_t kNoBoot = -1;

  int64_t uptime_ms = 0;
  int64_t wall_ms = 0;
  int64_t error_ms = 0;  ///< Either way.
  int64_t boot = kNoBoot;
  int64_t epoch = 0;  ///< With `offset_ms`, the GatewayTime that `wall_ms` is of.
  int64_t offset_ms = 0;

  explicit operator bool() const { return boot != kNoBoot; }
  /// When the device started, if its clock does not drift.
  int64_t origin_ms() const { return wall_ms - uptime_ms; }
  /// Moves with any step that the clock has made in the same boot of the gateway.
  void follow(const GatewayTime& now);
  /// The two clocks can have drifted as far apart as these ties say.
  bool agrees_with(const Tie& other) const;

  void visit(auto&& v) { v(uptime_ms, wall_ms, error_ms, boot, epoch, offset_ms); }
};

/// The wall time of an uptime on the line through two ties of one boot. Outside them the clocks
/// are taken to run alike.
int64_t interpolate(const Tie& from, const Tie& to, int64_t uptime_ms);

/// The latest tie of each of the device's last few boots.
class BootTies {
 public:
  /// Takes a new bracket, and narrows it by what was known.
  void add(Tie tie);
  /// Null if there is none.
  const Tie* find(int64_t boot) const;
  const Tie& newest() const { return ties_.front(); }
  void follow(const GatewayTime& now);

  void visit(auto&& v) {
    for (Tie& tie : ties_) tie.visit(v);
  }

 private:
  std::array<Tie, 4> ties_;  ///< Newest first.
};

}  // namespace gaugeway::timeline
