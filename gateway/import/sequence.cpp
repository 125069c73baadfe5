#include "import/sequence.hpp"

#include <cmath>

namespace gaugeway::import {
namespace {

using analytics::Sample;

constexpr int64_t kMinuteMs = 60'000;
constexpr int64_t kHourMs = 60 * kMinuteMs;
constexpr int64_t kDayMs = 24 * kHourMs;
/// Dates may be written to the minute only.
constexpr int64_t kDateSlackMs = 90'000;
/// How far apart the rows of a sparse log may be and still describe one moment.
constexpr int64_t kJoinMs = 15 * kMinuteMs;
constexpr int64_t kWrapMs = int64_t{1} << 32U;

constexpr std::optional<int32_t> Sample::*kMeasured[] = {
    &Sample::voltage_mv,    &Sample::current_centi_ma, &Sample::temperature_centi_c,
    &Sample::soc_centi_pct, &Sample::charge_centi_mah, &Sample::soh_centi_pct};

bool same_values(Record a, const Record& b) {
  a.sample.at = b.sample.at;
  a.sample.rebooted = b.sample.rebooted;
  return a == b;
}

bool wrapped(int64_t before_ms, int64_t now_ms) {
  return now_ms < before_ms && before_ms > kWrapMs - 10 * kMinuteMs;
}

}  // namespace

std::optional<int64_t> Sequence::by_date(int64_t date_ms) {
  if (!time_ms_) log_.origin_ms = 0;
  const int64_t step_ms = date_ms + date_shift_ms_ - time_ms_.value_or(date_ms);
  if (step_ms >= 0) return date_ms + date_shift_ms_;
  // Summer time ends in the small hours.
  const int64_t hour = (date_ms % kDayMs + kDayMs) % kDayMs / kHourMs;
  if (!habits_.dates_are_local || step_ms <= -kHourMs || step_ms > -kHourMs + kJoinMs || hour < 1 ||
      hour > 3 || log_.records.size() == 0) {
    return std::nullopt;
  }
  ++clock_changes_;
  date_shift_ms_ += kHourMs;
  return date_ms + date_shift_ms_;
}

std::optional<int64_t> Sequence::by_elapsed(Row& row) {
  const int64_t now_ms = row.elapsed_ms.value();
  if (!time_ms_) {
    elapsed_ms_ = now_ms;
    if (row.date_ms) log_.origin_ms = *row.date_ms - now_ms;
    date_shift_ms_ = -log_.origin_ms.value_or(0);
    return now_ms;
  }
  int64_t step_ms = now_ms - elapsed_ms_;
  if (step_ms < 0 && row.step_began && habits_.has_steps && now_ms < elapsed_ms_ - 1000) {
    habits_.time_is_per_step = true;
  }
  if (habits_.time_is_per_step && (row.step_began || step_ms < 0)) {
    step_ms = now_ms;
  } else if (step_ms < 0 && row.record.uptime_ms) {
    step_ms = wrapped(elapsed_ms_, now_ms) ? step_ms + kWrapMs : now_ms;
  } else if (step_ms < -kDayMs / 2 && habits_.time_is_clock && elapsed_ms_ < kDayMs &&
             !row.date_ms) {
    step_ms += kDayMs;
  } else if (step_ms < 0) {
    if (now_ms >= elapsed_ms_ / 2 || now_ms < 0) return std::nullopt;
    step_ms = now_ms;
    // Without a date, nothing says how long the logger was off.
    row.record.sample.rebooted = !row.date_ms;
    restarts_ += row.date_ms ? 0 : 1;
  }
  elapsed_ms_ = now_ms;
  const int64_t time_ms = *time_ms_ + step_ms;
  if (!row.date_ms || !log_.origin_ms) return time_ms;

  // A cycler's test time stands still during a pause, which only the dates show.
  const int64_t ahead_ms = *row.date_ms + date_shift_ms_ - time_ms;
  if (std::abs(ahead_ms) < kDateSlackMs) return time_ms;
  if (ahead_ms > 0 && std::abs(ahead_ms - kHourMs) > 5000) return time_ms + ahead_ms;
  ++clock_changes_;
  date_shift_ms_ -= ahead_ms;
  return time_ms;
}

/// The step of device time from the last sample, by the rules that live packets follow.
int64_t Sequence::by_uptime(Record& record) {
  const Record& last = log_.records.last();
  const int64_t passed_ms = record.sample.at.wall_ms - last.sample.at.wall_ms;
  if (!record.uptime_ms || !last.uptime_ms) return passed_ms;
  const int64_t before_ms = *last.uptime_ms;
  const int64_t now_ms = *record.uptime_ms;
  const int64_t step_ms = now_ms - before_ms + (wrapped(before_ms, now_ms) ? kWrapMs : 0);
  const bool fell_behind = step_ms < passed_ms - 2000 - passed_ms / 1000;
  record.sample.rebooted = step_ms < 0 || (fell_behind && step_ms > 0 && now_ms <= passed_ms);
  restarts_ += record.sample.rebooted ? 1 : 0;
  return step_ms <= 0 || fell_behind ? passed_ms : step_ms;
}

/// A record holds steps of 10 µA. Below 1 mA what is rounded off goes to the next sample, so that
/// the charge adds up.
int32_t Sequence::round_current(double ma) {
  const double exact = ma * 100;
  total_current_ += std::abs(exact);
  if (exact == 0 || std::abs(exact) >= 100) return static_cast<int32_t>(std::lround(exact));
  rounded_away_ += std::abs(exact - std::round(exact));
  const double rounded = std::clamp(std::round(exact + remainder_centi_ma_),
                                    std::floor(exact + 1e-6), std::ceil(exact - 1e-6));
  remainder_centi_ma_ += exact - rounded;
  return static_cast<int32_t>(rounded);
}

bool Sequence::join(const Row& row) {
  Sample& held = pending_.value().sample;
  const Sample& more = row.record.sample;
  if (!habits_.joins_rows || more.rebooted || more.at.wall_ms - held.at.wall_ms > kJoinMs)
    return false;
  for (const auto member : kMeasured) {
    if (held.*member && more.*member) return false;
  }
  // The sample has the time of its current, or failing that of its voltage.
  if (more.current_centi_ma || (more.voltage_mv && !held.current_centi_ma)) {
    held.at = more.at;
    pending_state_ = row.state;
  }
  for (const auto member : kMeasured) {
    if (more.*member) held.*member = more.*member;
  }
  ++joined_;
  return true;
}

void Sequence::add(Row& row) {
  const auto time_ms = row.elapsed_ms ? by_elapsed(row) : by_date(row.date_ms.value());
  if (!time_ms) {
    if (out_of_order_++ == 0) first_out_of_order_ = row.line;
    return source_.skip("earlier than the row before", row.line);
  }
  if (std::abs(*time_ms) > 200 * 366 * kDayMs)
    refuse("line {}: the log lasts over 200 years", row.line);
  time_ms_ = time_ms;
  Sample& sample = row.record.sample;
  sample.at.wall_ms = *time_ms;
  if (row.current_ma) sample.current_centi_ma = round_current(*row.current_ma);
  if (pending_ && pending_->sample.at.wall_ms == *time_ms && same_values(row.record, *pending_)) {
    return source_.skip("the same as the row before", row.line);
  }
  if (pending_ && join(row)) return;
  flush();
  pending_ = row.record;
  pending_state_ = row.state;
}

void Sequence::flush() {
  if (!pending_) return;
  Sample& sample = pending_->sample;
  if (habits_.is_sparse) {
    for (auto [held, value] : {std::pair(&voltage_, &sample.voltage_mv),
                               std::pair(&current_, &sample.current_centi_ma)}) {
      if (*value) *held = {*value, sample.at.wall_ms};
      if (!*value && sample.at.wall_ms - held->wall_ms <= kJoinMs) *value = held->value;
    }
  }
  if (log_.records.size() > 0) {
    const analytics::Moment last = log_.records.last().sample.at;
    nudged_ += sample.at.wall_ms <= last.wall_ms ? 1 : 0;
    sample.at.wall_ms = std::max(sample.at.wall_ms, last.wall_ms + 1);
    sample.at.clock_ms = last.clock_ms + by_uptime(*pending_);
  }
  log_.has_current = log_.has_current || sample.current_centi_ma;
  log_.polarity.add(sample, pending_state_);
  log_.records.append(*pending_);
}

void Sequence::finish() {
  flush();
  if (out_of_order_ * 100 > report_.rows && !source_.skips_bad_rows()) {
    refuse(
        "line {}: the time goes backwards, as it does in {} of {} rows. Sort the rows oldest "
        "first, choose another --time-column, or leave them out with --skip-bad-rows",
        first_out_of_order_, out_of_order_, report_.rows);
  }
  const auto note = [this](int64_t count, std::string_view what) {
    if (count > 0) report_.notes.push_back(fmt::format("{}: {}", what, count));
  };
  note(restarts_, "restarts of the logger, across which no charge is counted");
  note(clock_changes_, "changes of the logger's clock, such as summer time, that were evened out");
  note(joined_, "rows that hold only some values, and were joined to a neighbour");
  note(nudged_, "rows that share a time, and were set a millisecond apart");
  if (habits_.is_sparse) {
    report_.notes.emplace_back(
        "voltage and current come on separate rows, so each holds for up to 15 min");
  }
  if (rounded_away_ > total_current_ / 200) {
    report_.notes.emplace_back(
        "the store keeps current in steps of 10 µA, which is coarse for this log. Samples are "
        "rounded up and down so that the charge adds up");
  }
}

}  // namespace gaugeway::import
