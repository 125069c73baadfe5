#include "life_primary.hpp"

#include <algorithm>
#include <cmath>

namespace gaugeway::analytics {
namespace {

constexpr double kCoinCellMah = 225;
constexpr double kEmptyPct = 1;
constexpr double kLevelEveryS = 600;
constexpr double kLeastDrainS = 300;
constexpr double kDrainMemoryS = 7 * kSecondsPerDay;
constexpr double kWarmthMemoryS = 14 * kSecondsPerDay;
/// Until the temperature has varied by about this, in °C squared, the usual coefficient prevails.
constexpr double kTellingVariance = 0.02;
constexpr double kUsualVoltsPerDegree = 0.0015;
constexpr double kNewCellPoints = 30;
constexpr double kNewCellVolts = 0.15;
/// Above this, the load and the make of a coin cell move its voltage as much as its charge does.
constexpr double kPlateauVolts = 2.85;
constexpr double kLeastPlateauDays = 14;
constexpr double kLeastPlateauFallVolts = 0.01;

}  // namespace

double PrimaryCell::level_pct(double signal) const {
  if (by_gauge_) return std::clamp(signal, 0.0, 100.0);
  return Pack{.chemistry = Chemistry::kCr2032}.level_pct(signal);
}

void PrimaryCell::count_drain(const Step& step) {
  if (!step.now.current_ma || step.gap) {
    if (levels_ > 0) uncounted_s_ += step.seconds;
    return;
  }
  const double mah = *step.now.current_ma * step.seconds / kSecondsPerHour;
  const double kept = kDrainMemoryS / (kDrainMemoryS + step.seconds);
  drained_mah_ = kept * drained_mah_ + mah;
  drained_s_ = kept * drained_s_ + step.seconds;
  used_mah_ += mah;
}

void PrimaryCell::learn_warmth(double signal, double warmth, double seconds) {
  const double day_share = levels_ == 0 ? 1 : seconds / (seconds + kSecondsPerDay);
  mean_signal_ += day_share * (signal - mean_signal_);
  mean_warmth_ += day_share * (warmth - mean_warmth_);
  const double share = seconds / (seconds + kWarmthMemoryS);
  const double swing = warmth - mean_warmth_;
  covariance_ += share * (swing * (signal - mean_signal_) - covariance_);
  variance_ += share * (swing * swing - variance_);
  const double usual = by_gauge_ ? 0 : kUsualVoltsPerDegree;
  per_degree_ =
      std::clamp((covariance_ + kTellingVariance * usual) / (variance_ + kTellingVariance), 0.0,
                 by_gauge_ ? 2.0 : 0.01);
}

std::optional<double> PrimaryCell::add(const Step& step, const Pack& pack) {
  count_drain(step);
  const Reading& now = step.now;
  const auto previous = signal_.last();
  const double seconds = previous ? seconds_between(previous->at, now.at) : 0;
  if (previous && seconds < kLevelEveryS && !step.gap) return std::nullopt;
  if (!now.soc_pct && (by_gauge_ || !now.voltage_v)) return std::nullopt;

  const double signal = now.soc_pct ? *now.soc_pct : now.voltage_v.value_or(0) / pack.series;
  const double warmth = now.temperature_c ? *now.temperature_c - 25 : mean_warmth_;
  if (previous) {
    // Against the day's mean too, or the recovery from a long pulse would pass for a new cell.
    const double rise = signal - per_degree_ * warmth -
                        std::max(signal_.present() - per_degree_ * warmth_.present(),
                                 mean_signal_ - per_degree_ * mean_warmth_);
    // A new cell starts afresh; so does a gauge that has changed its mind.
    if (by_gauge_ != now.soc_pct.has_value() || rise > (by_gauge_ ? kNewCellPoints : kNewCellVolts))
      *this = {};
  }
  by_gauge_ = now.soc_pct.has_value();
  learn_warmth(signal, warmth, levels_ == 0 ? 0 : seconds);
  if (levels_ < UINT32_MAX) ++levels_;
  signal_.add(now.at, 0, signal);
  warmth_.add(now.at, 0, warmth);
  return level_pct(signal - per_degree_ * warmth);
}

FadeCurve PrimaryCell::corrected(std::optional<int64_t> since_wall_ms) const {
  FadeCurve curve = to_curve(signal_.points(since_wall_ms), &History::Point::day, 1);
  const auto warmth = warmth_.points(since_wall_ms);
  for (size_t i = 0; i < std::min(curve.size(), warmth.size()); ++i)
    curve[i].soh_pct -= per_degree_ * warmth[i].value;
  return curve;
}

bool PrimaryCell::on_plateau(const FadeCurve& signal) const {
  return !by_gauge_ && !signal.empty() && signal.back().soh_pct > kPlateauVolts;
}

std::optional<Estimate> PrimaryCell::days_by_drain(double level, double rated_mah,
                                                   std::optional<double> gauge_mah) const {
  if (!(drained_s_ >= kLeastDrainS && drained_mah_ > 0)) return std::nullopt;
  const double mah_per_s = drained_mah_ / drained_s_;
  // Less than a day has not shown the daily round of the load.
  double doubt = drained_s_ < kSecondsPerDay ? 2 : 1.25;
  double left_mah = level / 100 * rated_mah;
  if (gauge_mah > 0) {
    left_mah = gauge_mah.value_or(0);
  } else if (const FadeCurve signal = corrected({}); on_plateau(signal)) {
    // Counting beats the voltage here, although a cell on its plateau is not nearly empty.
    const double counted =
        level_pct(signal.front().soh_pct) / 100 * rated_mah - used_mah_ - mah_per_s * uncounted_s_;
    left_mah = std::max(counted, 0.1 * rated_mah);
    doubt *= 1.2;
  }
  const double left = left_mah / mah_per_s / kSecondsPerDay;
  return Estimate{left, 0.9 * left / doubt, left * doubt};
}

std::optional<Estimate> PrimaryCell::days_by_trend(const Question& question) const {
  const FadeCurve signal = corrected(question.since_wall_ms);
  FadeCurve levels = signal;
  for (FadePoint& point : levels) point.soh_pct = level_pct(point.soh_pct);
  auto line = fit_line(levels, by_gauge_ ? 0.75 : 0.5);
  if (!line || !line->falls()) return std::nullopt;
  // Once a cell leaves its plateau, the time that it spent there says little of its pace.
  if (const auto late = fit_line(levels, 0.15);
      late && late->falls() && late->span > 3 && late->slope < 1.5 * line->slope) {
    line->slope = -std::sqrt(line->slope * late->slope);
    line->end = late->end;
  }
  const double fall = -line->slope * line->span;
  // Within a day or two, an evening's cooling looks like a fall.
  const auto [coldest, warmest] = std::ranges::minmax(warmth_.points(), {}, &History::Point::value);
  if (fall < 1 + (line->span < 1.5 ? warmest.value - coldest.value : 0)) return std::nullopt;

  if (on_plateau(signal)) {
    // A new cell settles onto its plateau ever more slowly, and that fall leads nowhere.
    const auto whole = fit_line(signal, 1);
    const auto late = fit_line(signal, 0.4);
    if (!whole || !late || whole->span < kLeastPlateauDays ||
        -late->slope * late->span < kLeastPlateauFallVolts || -late->slope < -0.8 * whole->slope) {
      return std::nullopt;
    }
  }
  const double left = std::max(line->end, 0.0) / -line->slope;
  const double doubt = (by_gauge_ ? 1.3 : 2) + std::min(2.0, 0.05 * left / line->span);
  return Estimate{left, left / doubt, left * doubt};
}

RemainingLife PrimaryCell::life(const Health& level, const Question& question,
                                std::optional<double> rated_mah,
                                std::optional<double> gauge_mah) const {
  RemainingLife life{
      .status = LifeStatus::kOk, .basis = level.basis, .current_health = level.score};
  const double level_now = level.score.value_or(0);
  if (level_now <= kEmptyPct) {
    life.status = LifeStatus::kEndOfLife;
    life.remaining_days = Estimate{};
    return life;
  }
  life.remaining_days = days_by_drain(level_now, rated_mah.value_or(kCoinCellMah), gauge_mah);
  if (life.remaining_days) {
    life.basis = Basis::kDrain;
    return life;
  }
  if (warmth_.last()) life.remaining_days = days_by_trend(question);
  if (life.remaining_days) return life;
  life.status = LifeStatus::kNotEnoughData;
  life.needs = on_plateau(corrected({}))
                   ? "five minutes of measured current, or two weeks of steadily falling voltage: "
                     "the cell is on its plateau"
                   : "five minutes of measured current, or a steady fall in the charge of over 1%";
  return life;
}

}  // namespace gaugeway::analytics
