#pragma once

#include <optional>

#include "gaugeway/analytics/assessment.hpp"
#include "history.hpp"
#include "pack.hpp"
#include "reading.hpp"

namespace gaugeway::analytics {

/// Follows one primary cell from its first reading, and forecasts the day that it empties.
class PrimaryCell {
 public:
  /// Now and then gives the charge left, in %, with the swings of temperature taken out.
  std::optional<double> add(const Step& step, const Pack& pack);
  bool has_level() const { return levels_ > 0; }
  /// The last level given was the first of this cell.
  bool is_new() const { return levels_ == 1; }

  /// `level` is the cell's health, which has a score. `gauge_mah` is the device's own count.
  RemainingLife life(const Health& level, const Question& question, std::optional<double> rated_mah,
                     std::optional<double> gauge_mah) const;

  void visit(auto& v) {
    v(by_gauge_, levels_, signal_, warmth_, mean_signal_, mean_warmth_, covariance_, variance_,
      per_degree_, drained_mah_, drained_s_, used_mah_, uncounted_s_);
  }

 private:
  void count_drain(const Step& step);
  void learn_warmth(double signal, double warmth, double seconds);
  /// The signal against days, as it would have been at 25 °C.
  FadeCurve corrected(std::optional<int64_t> since_wall_ms) const;
  double level_pct(double signal) const;
  bool on_plateau(const FadeCurve& signal) const;
  std::optional<Estimate> days_by_drain(double level, double rated_mah,
                                        std::optional<double> gauge_mah) const;
  std::optional<Estimate> days_by_trend(const Question& question) const;

  bool by_gauge_ = false;  ///< The signal is the state of charge in %, and not volts for each cell.
  uint32_t levels_ = 0;
  History signal_;
  History warmth_;  ///< °C above 25, point for point with `signal_`.
  // How the signal follows the temperature around their means of about a day.
  double mean_signal_ = 0;
  double mean_warmth_ = 0;
  double covariance_ = 0;
  double variance_ = 0;
  double per_degree_ = 0;
  // The drain, with the past fading away.
  double drained_mah_ = 0;
  double drained_s_ = 0;
  // Since the first reading.
  double used_mah_ = 0;
  double uncounted_s_ = 0;
};

}  // namespace gaugeway::analytics
