#include "import/polarity.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "base/text.hpp"

namespace gaugeway::import {
namespace {

/// Beyond this, anything may have happened between two rows.
constexpr int64_t kGapMs = 2 * int64_t{3'600'000};
/// The most that one change of voltage counts for, so that a glitch decides nothing.
constexpr double kLargestChange = 0.02;
/// Less than this is within the resolution of a logger.
constexpr double kSmallestChange = 0.0005;
/// Warming under load raises a cold battery's voltage by less than this.
constexpr double kChargingRise = 0.08;

}  // namespace

std::optional<State> read_state(std::string_view cell) {
  const std::string word = lower_case(cell.substr(0, 32));
  const auto has = [&word](auto... parts) {
    return ((word.find(parts) != std::string::npos) || ...);
  };
  if (word == "d" || has("dch", "disch", "dsch", "dsg", "放电")) return State::kDischarge;
  if (word == "r" || has("rest", "pause", "idle", "not ", "搁置")) return State::kOther;
  if (word == "c" || word == "cha" || has("chg", "charg", "chrg", "充电")) return State::kCharge;
  return std::nullopt;
}

void Polarity::add(const analytics::Sample& sample, State state) {
  if (!sample.current_centi_ma) return;
  const double current = *sample.current_centi_ma;
  highest_ = std::max(highest_, current);
  lowest_ = std::min(lowest_, current);
  if (state != State::kOther) {
    by_state_ += state == State::kCharge ? current : -current;
    stated_ += std::abs(current);
  }
  if (sample.voltage_mv.value_or(0) <= 0) return;
  const Point now{sample.at.clock_ms, static_cast<double>(*sample.voltage_mv), current};
  const auto before = std::exchange(last_, now);
  if (!before || sample.rebooted || now.clock_ms - before->clock_ms > kGapMs) {
    run_ = 0;
    return;
  }
  const double change =
      std::clamp(2 * (now.voltage - before->voltage) / (now.voltage + before->voltage),
                 -kLargestChange, kLargestChange);
  const double step = current - before->current;
  Steps& steps = steps_.at(std::bit_width(static_cast<uint64_t>(std::abs(step))));
  steps.together += step * change;
  steps.magnitude += std::abs(step * change);
  steps.squares += step * change * step * change;
  steps.current += std::abs(step);

  if (std::abs(step) < std::abs(current) / 4) {
    const double mean = current - step / 2;
    drift_ += mean * change;
    drift_noise_ += std::abs(mean * change);
    drift_current_ += std::abs(mean);
    ++drift_count_;
  }
  if (std::abs(current - run_current_) < std::abs(current) / 10 &&
      std::abs(current) > (highest_ - lowest_) / 10) {
    run_ += change;
    largest_rise_ = std::max(largest_rise_, run_);
    largest_fall_ = std::max(largest_fall_, -run_);
  } else {
    run_ = 0;
    run_current_ = current;
  }
}

std::optional<bool> Polarity::by_steps() const {
  // Steps much smaller than the largest current are noise, or the taper of a charge.
  const auto peak = static_cast<uint64_t>(std::max(highest_, -lowest_));
  Steps all;
  for (size_t i = std::max<size_t>(std::bit_width(peak / 8), 2); i < steps_.size(); ++i) {
    all.together += steps_[i].together;
    all.magnitude += steps_[i].magnitude;
    all.squares += steps_[i].squares;
    all.current += steps_[i].current;
  }
  const double size = std::abs(all.together);
  const bool consistent = size > 0.7 * all.magnitude || size > 5 * std::sqrt(all.squares);
  if (!consistent || size <= kSmallestChange * all.current) return std::nullopt;
  return all.together > 0;
}

std::optional<bool> Polarity::by_drift() const {
  if (drift_count_ == 0) return std::nullopt;
  // Noise cancels from one row to the next, so the net change must stand above a few of its steps.
  const double noise = std::min(4.0, drift_count_ / 2) * drift_noise_;
  if (std::abs(drift_) * drift_count_ <= noise + kSmallestChange * drift_current_) return {};
  return drift_ > 0;
}

std::optional<Polarity::Verdict> Polarity::verdict(std::optional<bool> expected_charge) const {
  if (std::abs(by_state_) > stated_ / 2) return Verdict{by_state_ > 0, "the state column"};
  const auto steps = by_steps();
  const auto drift = by_drift();
  if (steps && steps == drift) return Verdict{*steps, "the voltage's steps and drift"};
  if (steps && (steps == expected_charge || !expected_charge || !drift)) {
    return Verdict{*steps, "the voltage's steps"};
  }
  if (drift && drift == expected_charge.value_or(*drift))
    return Verdict{*drift, "the voltage's drift"};
  return std::nullopt;
}

bool Polarity::lacks_sign() const {
  const bool one_sign = std::min(highest_, -lowest_) < std::max(highest_, -lowest_) / 100;
  return one_sign && largest_rise_ > kChargingRise && largest_fall_ > kChargingRise;
}

}  // namespace gaugeway::import
