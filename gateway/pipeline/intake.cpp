#include "pipeline/intake.hpp"

#include <algorithm>

#include "analysis/findings.hpp"
#include "base/log.hpp"

namespace gaugeway::pipeline {
namespace {

using namespace std::chrono_literals;
using analytics::AnomalyType;

constexpr size_t kMostHeldBytes = size_t{1} << 20U;
constexpr size_t kMostHeldBytesInAll = size_t{32} << 20U;
constexpr Millis kEpisodeLength = 10min;
constexpr Millis kProblemShownFor = 1h;
constexpr Millis kTotalsEvery = 5min;
constexpr Millis kNewLevelEvery = 1s;
constexpr Millis kSameLevelEvery = 30s;

Result<Record> to_record(protocol::Packet packet, bool has_current_sensor) {
  // History carries only the fields that the latest known version has.
  const uint8_t version = packet.version;
  packet.version = std::min(version, protocol::kLatestVersion);
  uint8_t bytes[protocol::kMaxPacketSize];
  auto record = decode_record({bytes, encode(packet, bytes, sizeof bytes)}, has_current_sensor);
  if (record) record->packet_version = version;
  return record;
}

}  // namespace

class Intake::Host final : public timeline::HistoryHost {
 public:
  Host(Intake& intake, Source& source)
      : intake_(intake), store_(intake.store_), source_(source), id_(source.follower.id) {}

  const std::optional<Record>& last() const override { return store_.series(id_).last(); }
  int64_t stored() const override { return store_.series(id_).size(); }
  void repeated() override { store_.count_duplicate(id_); }
  void invalid(std::string_view cause) override { intake_.report(source_, cause); }

  bool keep(const timeline::Backfill& sample) override {
    auto record = to_record(sample.packet, store_.devices().at(id_).has_current_sensor);
    if (!record) return false;
    record->sample.at = sample.at;
    record->sample.rebooted = sample.rebooted;
    const auto& newest = last();
    const analytics::Moment before = newest ? newest->sample.at : sample.at;
    source_.follower.timeline_is_behind = true;
    if (!intake_.pipeline_.keep(source_.follower, *record)) return false;
    if (sample.is_final) store_.settle(id_);

    const analytics::Moment at = record->sample.at;
    if (sample.estimated) {
      intake_.extend(source_.estimate,
                     {.type = AnomalyType::kTimeEstimated, .start = at, .end = at, .value = 1});
    }
    if (sample.missed == 0 && !sample.after_lost_ring) return true;
    analytics::Anomaly gap{.type = AnomalyType::kHistoryGap, .start = before, .end = at};
    if (!sample.after_lost_ring) gap.value = static_cast<double>(sample.missed);
    intake_.extend(sample.after_lost_ring ? source_.lost_ring : source_.gap, gap);
    store::Device device = store_.devices().at(id_);
    device.missed += sample.missed;
    if (sample.after_lost_ring) ++device.unknown_gaps;
    store_.put_device(std::move(device));
    return true;
  }

 private:
  Intake& intake_;
  store::Store& store_;
  Source& source_;
  store::DeviceId id_;
};

Intake::Intake(Pipeline& pipeline, int64_t burst_samples)
    : pipeline_(pipeline),
      store_(pipeline.store_),
      burst_samples_(burst_samples),
      epoch_(timeline::epoch_of(pipeline.boot_id_)) {}

Intake::Source* Intake::source_of(const radio::Sender& sender) {
  // The packets that came before this go first.
  pipeline_.inbox_.empty_out();
  if (const auto found = sources_.find(sender.address); found != sources_.end())
    return &found->second;
  const auto follower = pipeline_.follower_of(sender.address, sender.advertised_name);
  if (!follower) {
    log::error("cannot store the data of {}: {}", sender.address.to_string(),
               follower.error().message);
    return nullptr;
  }
  const timeline::HistoryTimeline history(store_.series((*follower)->id).bookmark());
  return &sources_.emplace(sender.address, Source{**follower, history}).first->second;
}

void Intake::describe(const radio::Sender& sender, const protocol::DeviceInfo& info) {
  Source* source = source_of(sender);
  if (source == nullptr) return;
  const store::DeviceId id = source->follower.id;
  const auto& before = store_.devices().at(id).info;
  if (!before || before->boot_id != info.boot_id) {
    source->stored_before_boot = store_.series(id).size();
    source->untimed_totals.reset();
  }
  pipeline_.describe(source->follower, info);
}

radio::Cursor Intake::cursor(const Address& address) {
  if (const auto found = sources_.find(address); found != sources_.end()) {
    return {found->second.history.log_id(), found->second.history.next()};
  }
  for (const auto& [id, device] : store_.devices()) {
    if (device.address != address) continue;
    const timeline::HistoryTimeline history(store_.series(id).bookmark());
    return {history.log_id(), history.next()};
  }
  return {};
}

void Intake::take(const radio::Sender& sender, const radio::HistoryReply& reply) {
  Source* source = source_of(sender);
  if (source == nullptr) return;
  const store::DeviceId id = source->follower.id;
  timeline::HistoryTimeline& history = source->history;
  // A device whose samples must wait is not silent, but one that has stopped sampling is.
  if (!reply.samples.empty()) pipeline_.fleet_.heard(id, std::nullopt, {});
  if (pipeline_.problem().empty() && afford(*source, reply.samples.size())) {
    pipeline_.follow_clock();
    const auto position = [&] {
      return std::tuple(history.log_id(), history.next(), history.in_present_boot(),
                        store_.series(id).size());
    };
    const auto before = position();
    held_bytes_ -= history.held_bytes();
    Host host(*this, *source);
    history.take({reply.head, reply.asked, reply.answered, reply.samples},
                 {epoch_, pipeline_.offset_ms_, pipeline_.clock_.synchronised()},
                 held_bytes_ < kMostHeldBytesInAll ? kMostHeldBytes : 0, host);
    held_bytes_ += history.held_bytes();
    // A reply with no news is not worth a write.
    if (position() != before) store_.put_bookmark(id, history.save());
    for (Episode* episode : {&source->gap, &source->lost_ring, &source->estimate})
      publish(*source, *episode);
    time_totals(*source);
    pipeline_.commit_if_large();
  }
  const uint32_t from = history.log_id() == reply.head.log_id ? history.next() : 0;
  source->waiting =
      std::max<int64_t>(int64_t{reply.head.next} - std::max(from, reply.head.oldest), 0);
}

bool Intake::afford(Source& source, size_t samples) {
  source.paid_until = std::max(source.paid_until, now() - burst_samples_ * kSampleCost);
  if (source.paid_until > now()) {
    report(source, "it sends more samples than time allows, so they are taken slowly");
    return false;
  }
  source.paid_until += static_cast<int64_t>(samples) * kSampleCost;
  return true;
}

void Intake::report(Source& source, std::string_view cause) {
  store_.count_malformed(source.follower.id);
  if (!source.problem.empty() && now() - source.problem_at < 1min) return;
  source.problem = cause;
  source.problem_at = now();
  log::warning("{}: {}", store_.devices().at(source.follower.id).name, cause);
}

void Intake::extend(Episode& episode, const analytics::Anomaly& anomaly) const {
  const int64_t offset_ms = pipeline_.offset_ms_;
  if (episode.anomaly && (episode.changed || (now() - episode.opened < kEpisodeLength &&
                                              episode.offset_ms == offset_ms))) {
    episode.anomaly->end = anomaly.end;
    if (auto& value = episode.anomaly->value) *value += anomaly.value.value_or(0);
  } else {
    episode = {anomaly, now(), offset_ms, true};
  }
  episode.changed = true;
}

void Intake::publish(Source& source, Episode& episode) {
  if (!std::exchange(episode.changed, false) || !episode.anomaly) return;
  Finding finding = analysis::to_finding(*episode.anomaly);
  if (std::exchange(episode.is_new, false)) {
    pipeline_.keep_finding(source.follower.id, std::move(finding));
  } else {
    store_.put_finding(source.follower.id, std::move(finding));
  }
}

void Intake::take(const radio::Sender& sender, const protocol::Totals& totals) {
  Source* source = source_of(sender);
  if (source == nullptr) return;
  time_totals(*source);
  source->untimed_totals = totals;
  time_totals(*source);
}

/// Totals are as of a sample, so they take their time from a stored one of the same boot.
void Intake::time_totals(Source& source) {
  const store::Series& series = store_.series(source.follower.id);
  const auto& last = series.last();
  if (!source.untimed_totals || !last || series.size() == source.stored_before_boot) return;
  if (source.follower.timeline_is_behind && !source.history.in_present_boot()) return;
  const uint32_t uptime_ms = source.untimed_totals->uptime_ms;
  const Millis after{static_cast<int32_t>(uptime_ms - last->uptime_ms.value_or(uptime_ms))};
  if (after > 1min || after < -24h) return;
  const analytics::Moment at{last->sample.at.wall_ms + after.count(),
                             last->sample.at.clock_ms + after.count()};
  auto fields = analysis::known(analysis::entries(*source.untimed_totals));
  source.untimed_totals.reset();
  if (fields.empty() && !source.totals) return;
  source.totals = Finding{std::string(analysis::kTotals), "", at, {}, std::move(fields)};
  source.totals_offset_ms = pipeline_.offset_ms_;
  source.totals_stored = false;
  if (source.totals_stored_at <= now() - 2 * kTotalsEvery) store_totals(source);
  // Frequent totals share a commit, because each that has a finding writes several more pages.
  if (now() < totals_due_) return;
  totals_due_ = now() + kTotalsEvery;
  for (auto& [address, each] : sources_) {
    if (each.totals_stored_at <= now() - kTotalsEvery) store_totals(each);
  }
}

std::optional<Finding> Intake::totals_of(const Source& source) const {
  std::optional<Finding> totals = source.totals;
  if (totals) totals->start.wall_ms += pipeline_.offset_ms_ - source.totals_offset_ms;
  return totals;
}

void Intake::store_totals(Source& source) {
  auto totals = totals_of(source);
  if (!totals || source.totals_stored || !pipeline_.problem().empty()) return;
  // One with no fields says that nothing is known any more, which needs saying only once.
  if (totals->fields.empty()) source.totals.reset();
  store_.put_finding(source.follower.id, std::move(*totals));
  source.totals_stored = true;
  source.totals_stored_at = now();
}

void Intake::flush() {
  pipeline_.inbox_.empty_out();
  for (auto& [address, source] : sources_) {
    time_totals(source);
    store_totals(source);
  }
}

void Intake::take_level(const radio::Sender& sender, uint8_t percent) {
  Source* source = source_of(sender);
  if (source == nullptr) return;
  if (percent > 100) return report(*source, "its battery level is over 100%");
  Record record;
  record.sample.soc_centi_pct = 100 * percent;
  const auto& last = store_.series(source->follower.id).last();
  const bool same = last && last->sample.soc_centi_pct == record.sample.soc_centi_pct;
  if (source->level_at && now() - *source->level_at < (same ? kSameLevelEvery : kNewLevelEvery))
    return;
  source->level_at = now();
  pipeline_.keep_live(source->follower, record, now(), false);
}

void Intake::malformed(const radio::Sender& sender, std::string_view cause) {
  if (Source* source = source_of(sender)) report(*source, cause);
}

void Intake::expect_every(const Address& address, Millis period) {
  pipeline_.expect_every(address, period);
}

std::map<store::DeviceId, Progress> Intake::progress() const {
  std::map<store::DeviceId, Progress> all;
  for (const auto& [address, source] : sources_) {
    const bool recent = now() - source.problem_at < kProblemShownFor;
    all[source.follower.id] = {source.waiting, totals_of(source), recent ? source.problem : ""};
  }
  return all;
}

}  // namespace gaugeway::pipeline
