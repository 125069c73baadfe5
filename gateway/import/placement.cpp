#include "import/placement.hpp"

#include <algorithm>

#include "base/time.hpp"

namespace gaugeway::import {
namespace {

/// Enough records to tell one log from another before all are compared.
constexpr int64_t kProbeRecords = 64;
/// Two exports of one test round their dates differently.
constexpr int64_t kOriginSlackMs = 90'000;
/// Left before a log that has no dates, so that no charge is counted across the seam.
constexpr int64_t kSeamMs = 3'600'000;

/// How the records of a log compare with the stored ones of the same times.
struct Overlap {
  int64_t older = 0;  ///< Than all that is stored.
  int64_t same = 0;
  int64_t different = 0;  ///< Or absent.
  int64_t unfinished = 0;
  int64_t opposite_signs = 0;  ///< Less those that are alike.
  std::optional<int64_t> first_different_ms;

  bool agrees() const { return older == 0 && different == 0 && (same > 0 || unfinished == 0); }
};

bool alike(const analytics::Sample& a, const analytics::Sample& b) {
  const auto close = [](std::optional<int32_t> x, std::optional<int32_t> y, int64_t slack) {
    return !x || !y || std::abs(std::abs(int64_t{*x}) - std::abs(int64_t{*y})) <= slack;
  };
  // Small currents are rounded by what came before them.
  return close(a.voltage_mv, b.voltage_mv, 0) && close(a.current_centi_ma, b.current_centi_ma, 1) &&
         close(a.temperature_centi_c, b.temperature_centi_c, 0);
}

class Fitter {
 public:
  Fitter(const Log& log, store::Reader& store, store::DeviceId device, const Options& options,
         Report& report)
      : log_(log),
        store_(store),
        device_(device),
        options_(options),
        report_(report),
        first_ms_(log.records.first().sample.at.wall_ms),
        last_ms_(log.records.last().sample.at.wall_ms) {
    if (device == 0) return;
    earlier_ = or_refuse(store.placements(device));
    stored_from_ms_ = store.series(device).min_wall_ms();
    stored_to_ms_ = store.series(device).max_wall_ms();
  }

  Fitting fit() {
    const int64_t origin_ms = log_.origin_ms ? place_dated(*log_.origin_ms) : place_undated();
    report_.first_wall_ms = origin_ms + first_ms_;
    report_.last_wall_ms = origin_ms + last_ms_;
    return {{log_.origin_ms == 0 ? std::nullopt : std::optional(origin_ms), positive_is_charge()},
            overlap_.same + overlap_.unfinished};
  }

 private:
  Overlap compare(int64_t origin_ms, std::optional<int64_t> most) const {
    Overlap overlap;
    if (!stored_to_ms_ || origin_ms + first_ms_ > *stored_to_ms_) return overlap;
    store::Spool::Cursor cursor(log_.records);
    const auto wall_ms = [origin_ms](store::Spool::Cursor& at) {
      const Record* record = at.get();
      return record != nullptr ? record->sample.at.wall_ms + origin_ms : INT64_MAX;
    };
    for (; wall_ms(cursor) < stored_from_ms_; cursor.advance()) ++overlap.older;
    int64_t until_ms = std::min(*stored_to_ms_, origin_ms + last_ms_) + 1;
    if (most) {
      store::Spool::Cursor ahead = cursor;
      for (int64_t i = 0; i < *most && ahead.get() != nullptr; ++i) ahead.advance();
      until_ms = std::min(until_ms, wall_ms(ahead));
    }
    const auto differ = [&] {
      if (overlap.different++ == 0) overlap.first_different_ms = wall_ms(cursor);
    };
    const auto visit = [&](std::span<const Record> records) {
      for (const Record& record : records) {
        const analytics::Sample& stored = record.sample;
        for (; wall_ms(cursor) < stored.at.wall_ms; cursor.advance()) differ();
        if (wall_ms(cursor) != stored.at.wall_ms) continue;
        const analytics::Sample& sample = cursor.get()->sample;
        if (alike(sample, stored)) {
          ++overlap.same;
          const int64_t product =
              int64_t{sample.current_centi_ma.value_or(0)} * stored.current_centi_ma.value_or(0);
          overlap.opposite_signs += std::clamp<int64_t>(-product, -1, 1);
        } else if (stored.at.wall_ms == stored_to_ms_) {
          ++overlap.unfinished;  // The logger was still writing that line.
        } else {
          differ();
        }
        cursor.advance();
      }
    };
    const Status status =
        store_.read(device_, {.since_wall_ms = wall_ms(cursor), .until_wall_ms = until_ms}, visit);
    if (!status) throw Refusal{status.error()};
    for (; wall_ms(cursor) < until_ms; cursor.advance()) differ();
    return overlap;
  }

  [[noreturn]] void refuse_overlap(int64_t origin_ms, const Overlap& overlap) const {
    refuse(
        "the log runs from {} to {}, and {} already has samples from {} to {}{}. A device's "
        "history only grows forwards: import its files oldest first under a new name{}",
        format_time(origin_ms + first_ms_), format_time(origin_ms + last_ms_), options_.device,
        format_time(stored_from_ms_.value()), format_time(stored_to_ms_.value()),
        overlap.first_different_ms
            ? ", which differ from it at " + format_time(*overlap.first_different_ms)
            : "",
        log_.origin_ms ? "" : ", or give a later --start");
  }

  int64_t insist(int64_t origin_ms) {
    overlap_ = compare(origin_ms, std::nullopt);
    if (!overlap_.agrees()) refuse_overlap(origin_ms, overlap_);
    return origin_ms;
  }

  int64_t place_dated(int64_t origin_ms) {
    report_.time_basis = "the file's dates";
    if (options_.start_wall_ms)
      report_.notes.emplace_back("the file has dates, so --start is not used");
    for (const store::Placement& earlier : earlier_) {
      if (!earlier.origin_wall_ms || std::abs(*earlier.origin_wall_ms - origin_ms) > kOriginSlackMs)
        continue;
      overlap_ = compare(*earlier.origin_wall_ms, std::nullopt);
      if (overlap_.agrees()) return *earlier.origin_wall_ms;
    }
    return insist(origin_ms);
  }

  /// The origin of an earlier import that has some of the same samples.
  std::optional<int64_t> recognise() {
    for (const store::Placement& earlier : earlier_) {
      if (!earlier.origin_wall_ms) continue;
      const int64_t origin_ms = *earlier.origin_wall_ms;
      const Overlap probe = compare(origin_ms, kProbeRecords);
      if (probe.same == 0 && probe.different > 0)
        check_not_dropped(probe.first_different_ms.value());
      if (probe.same <= probe.different) continue;
      const Overlap overlap = compare(origin_ms, std::nullopt);
      if (overlap.agrees()) {
        overlap_ = overlap;
        return origin_ms;
      }
      if (overlap.same > overlap.different && !options_.start_wall_ms)
        refuse_overlap(origin_ms, overlap);
    }
    return std::nullopt;
  }

  void check_not_dropped(int64_t wall_ms) const {
    const auto blocks =
        or_refuse(store_.blocks(device_, {.since_wall_ms = wall_ms, .until_wall_ms = wall_ms + 1}));
    if (blocks.empty() || blocks[0].raw_bytes > 0 || options_.start_wall_ms) return;
    refuse(
        "the size cap has dropped the samples that would show whether {} has this log already. "
        "If it is new, give its --start",
        options_.device);
  }

  int64_t place_undated() {
    if (const auto origin_ms = recognise()) {
      report_.time_basis = "an earlier import of this log";
      if (options_.start_wall_ms && *options_.start_wall_ms != *origin_ms + first_ms_) {
        report_.notes.emplace_back("stored samples keep their times, so --start is not used");
      }
      return *origin_ms;
    }
    if (options_.start_wall_ms) {
      report_.time_basis = "--start";
      return insist(*options_.start_wall_ms - first_ms_);
    }
    const int64_t now_ms = wall_now_ms();
    int64_t origin_ms = now_ms - last_ms_;
    report_.time_basis = "ending now; --start sets the beginning";
    if (!stored_to_ms_) return origin_ms;
    const auto previous_ms = earlier_.empty() ? std::nullopt : earlier_[0].origin_wall_ms;
    if (previous_ms && *previous_ms + last_ms_ < stored_from_ms_) {
      refuse_overlap(*previous_ms, {});
    } else if (previous_ms && *previous_ms + first_ms_ > *stored_to_ms_) {
      origin_ms = *previous_ms;
      report_.time_basis = "continuing the times of the last import";
    } else if (origin_ms + first_ms_ < *stored_to_ms_ + kSeamMs) {
      origin_ms = *stored_to_ms_ + kSeamMs - first_ms_;
      report_.time_basis = "an hour after what is stored";
    }
    if (origin_ms + last_ms_ > now_ms) {
      report_.notes.emplace_back(
          "it runs into the future, because stored samples keep their times. "
          "To avoid that, give a device's first file its --start");
    }
    return origin_ms;
  }

  Polarity::Verdict judge_sign() const {
    if (overlap_.opposite_signs != 0) {
      const bool stored_so = overlap_.opposite_signs > 0;
      if (options_.positive_is_charge.value_or(stored_so) != stored_so) {
        refuse("{} has this log with the other sign. Import it under a new name", options_.device);
      }
      return {stored_so, "the samples already stored"};
    }
    if (options_.positive_is_charge) return {*options_.positive_is_charge, "--current-sign"};
    if (log_.sign_is_ours) return {false, "the format"};
    if (log_.polarity.lacks_sign()) {
      refuse(
          "the current has one sign while the voltage shows both charge and discharge. Name the "
          "column that says which with --state-column, or insist with --current-sign");
    }
    std::optional<Polarity::Verdict> usual;
    if (!earlier_.empty()) usual = {earlier_[0].positive_is_charge, "the last import"};
    if (log_.is_cycler) usual = {true, "the cycler's convention"};
    if (const auto found = log_.polarity.verdict(usual ? std::optional(usual->positive_is_charge)
                                                       : std::nullopt)) {
      return *found;
    }
    if (usual) return *usual;
    report_.notes.emplace_back(
        "the voltage does not show the sign of the current; if positive is "
        "charge, import under a new name with --current-sign charge");
    return {false, "assumption"};
  }

  bool positive_is_charge() const {
    if (!log_.has_current) return !earlier_.empty() && earlier_[0].positive_is_charge;
    const Polarity::Verdict verdict = judge_sign();
    // A basis that is already there is that of a current without a sign.
    if (report_.sign_basis.empty()) {
      report_.sign_basis = verdict.basis;
      report_.positive_is_charge = verdict.positive_is_charge;
    }
    return verdict.positive_is_charge;
  }

  const Log& log_;
  store::Reader& store_;
  store::DeviceId device_;
  const Options& options_;
  Report& report_;
  int64_t first_ms_;
  int64_t last_ms_;
  std::vector<store::Placement> earlier_;
  std::optional<int64_t> stored_from_ms_;
  std::optional<int64_t> stored_to_ms_;
  Overlap overlap_;
};

}  // namespace

Fitting fit_log(const Log& log, store::Reader& store, store::DeviceId device,
                const Options& options, Report& report) {
  return Fitter(log, store, device, options, report).fit();
}

}  // namespace gaugeway::import
