#pragma once

#include <array>
#include <optional>
#include <vector>

#include "archive.hpp"
#include "gaugeway/analytics/anomaly.hpp"
#include "gaugeway/analytics/assessment.hpp"
#include "gaugeway/analytics/cycle.hpp"
#include "pack.hpp"
#include "screen.hpp"

namespace gaugeway::analytics {

/// What one reading says about one kind of trouble. Between `bad` and `clear` nothing changes.
struct Verdict {
  bool bad = false;
  bool clear = false;
  bool critical = false;
  std::optional<double> value;
  std::optional<double> limit;
};

/// Turns verdicts into episodes, with a delay at either end.
class Episode {
 public:
  /// Appends the episode if it has opened, escalated or closed.
  void add(AnomalyType type, const Moment& at, const Verdict& verdict, std::vector<Anomaly>& out);
  std::optional<Anomaly> open(AnomalyType type) const;

  void visit(auto& v) {
    v(start_, clear_since_, value_, limit_, open_, critical_, bad_run_, critical_run_, clear_run_,
      flapping_);
  }

 private:
  void add_bad(AnomalyType type, const Moment& at, const Verdict& verdict,
               std::vector<Anomaly>& out);
  Anomaly describe(AnomalyType type) const;

  Moment start_;
  Moment clear_since_;
  std::optional<double> value_;
  std::optional<double> limit_;
  bool open_ = false;
  bool critical_ = false;
  // Successive readings.
  uint32_t bad_run_ = 0;
  uint32_t critical_run_ = 0;
  uint32_t clear_run_ = 0;
  uint32_t flapping_ = 0;  ///< Quick reopenings. Each doubles the wait before closing.
};

class Alarms {
 public:
  struct Context {
    const Limits& limits;
    const std::optional<Pack>& pack;
    std::optional<double> capacity_mah;
    const std::optional<Cycle>& cycle;  ///< One that this reading has ended.
    const Health* health = nullptr;     ///< Only when the battery is being assessed.
  };

  void add(const Screened& screened, std::optional<uint32_t> cycle_count, const Context& context,
           std::vector<Anomaly>& out);
  std::vector<Anomaly> open() const;

  void visit(auto& v) { v(episodes_, recent_c_, temperatures_, loads_, peak_ma_, counted_); }

 private:
  struct Stamped {
    Moment at;
    double value = 0;

    void visit(auto& v) { v(at, value); }
  };
  struct Load {
    Moment at;
    double voltage_v = 0;
    std::optional<double> current_ma;
    std::optional<uint32_t> power_state;

    void visit(auto& v) { v(at, voltage_v, current_ma, power_state); }
  };

  Verdict spike(const Moment& at, double temperature_c, double high_c);
  std::optional<Verdict> drop(const Step& step, const Pack& pack,
                              std::optional<double> capacity_mah);
  Verdict count(const Moment& at, uint32_t cycle_count);

  std::array<Episode, static_cast<size_t>(AnomalyType::kSensorFault) + 1> episodes_;
  Bounded<double, 3> recent_c_;
  Bounded<Stamped, 8> temperatures_;
  Bounded<Load, 5> loads_;
  double peak_ma_ = 0;
  std::optional<Stamped> counted_;  ///< The device's last believable cycle count.
};

}  // namespace gaugeway::analytics
