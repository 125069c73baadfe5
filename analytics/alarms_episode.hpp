#pragma once

#include <array>
#include <optional>
#include <vector>

#include "archive.hpp"
#include "gaugeway/analytics/anomaly.hpp"
#include "gaugeway/analytics/assessment.hpp"
#include "gaugeway/analytics/cycle.hpp"
#include "pack.hpp"

namespace gaugeway::analytics {

/// What one reading says about one kind of trouble. Between `bad` and `clear` nothing changes.
struct Verdict {
  bool bad = false;
  bool clear = false;
  bool critical = false;
  std::optional<double> value;
  std::optional<double> limit;
  uint32_t sensors = 0;
};

/// A verdict with no middle ground.
inline Verdict whether(bool bad, std::optional<double> value = {},
                       std::optional<double> limit = {}) {
  return {bad, !bad, false, value, limit};
}

/// What the rest of the analytics know when a reading is judged.
struct AlarmContext {
  const Limits& limits;
  const std::optional<Pack>& pack;
  std::optional<double> capacity_mah;
  const std::optional<Cycle>& cycle;  ///< One that this reading has ended.
  const Health* health = nullptr;     ///< Only when the battery is being assessed.

  /// For telling a light load from a heavy one: a small cell's size where none is known.
  double size_mah() const { return capacity_mah.value_or(250); }
};

struct Stamped {
  Moment at;
  double value = 0;

  void visit(auto& v) { v(at, value); }
};

/// Turns verdicts into episodes, with a delay at either end.
class Episode {
 public:
  /// Appends the episode if it has opened, escalated or closed.
  void add(AnomalyType type, const Moment& at, const Verdict& verdict, std::vector<Anomaly>& out) {
    if (verdict.bad) {
      add_bad(type, at, verdict, out);
    } else if (open_ || bad_run_ > 0 || clear_run_ > 0) {
      add_good(type, at, verdict, out);
    }
  }
  bool is_open() const { return open_; }
  Anomaly describe(AnomalyType type) const;

  void visit(auto& v) {
    v(open_, bad_run_, clear_run_, flapping_);
    if (!open_ && bad_run_ == 0) return;
    v(start_, clear_since_, value_, limit_, sensors_, critical_, critical_run_);
  }

 private:
  void add_bad(AnomalyType type, const Moment& at, const Verdict& verdict,
               std::vector<Anomaly>& out);
  void add_good(AnomalyType type, const Moment& at, const Verdict& verdict,
                std::vector<Anomaly>& out);

  Moment start_;
  Moment clear_since_;
  std::optional<double> value_;
  std::optional<double> limit_;
  uint32_t sensors_ = 0;
  bool open_ = false;
  bool critical_ = false;
  // Successive readings.
  uint32_t bad_run_ = 0;
  uint32_t critical_run_ = 0;
  uint32_t clear_run_ = 0;
  uint32_t flapping_ = 0;  ///< Quick reopenings. Each doubles the wait before closing.
};

/// One for each type that a device's own samples can raise.
using Episodes = std::array<Episode, static_cast<size_t>(AnomalyType::kDeviceSilent)>;

/// Takes the verdicts on one reading.
struct Judge {
  Episodes& episodes;
  Moment at;
  std::vector<Anomaly>& out;

  void operator()(AnomalyType type, const Verdict& verdict) const {
    episodes[static_cast<size_t>(type)].add(type, at, verdict, out);
  }
  void operator()(AnomalyType type, const std::optional<Verdict>& verdict) const {
    if (verdict) (*this)(type, *verdict);
  }
  bool is_open(AnomalyType type) const { return episodes[static_cast<size_t>(type)].is_open(); }
};

}  // namespace gaugeway::analytics
