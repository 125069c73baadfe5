#include "timeline/history_timeline.hpp"

#include <algorithm>

namespace gaugeway::timeline {
namespace {

using protocol::HistorySample;

constexpr int64_t kVersion = 1;
constexpr int64_t kYearMs = int64_t{365} * 86'400'000;
constexpr uint64_t kLongestUptimeMs = 30 * kYearMs;
constexpr int64_t kOldestSampleMs = 10 * kYearMs;
/// How much faster than real time a simulated device's clock may run.
constexpr int64_t kFastestClock = 100'000;

int64_t uptime_of(const HistorySample& sample) {
  return static_cast<int64_t>(std::min(sample.uptime_ms, kLongestUptimeMs));
}

bool is_same(const Record& stored, const protocol::Packet& packet) {
  const analytics::Sample& sample = stored.sample;
  return stored.uptime_ms == packet.uptime_ms &&
         sample.voltage_mv.value_or(packet.voltage_mv) == packet.voltage_mv &&
         sample.temperature_centi_c.value_or(packet.temperature_centi_c) ==
             packet.temperature_centi_c &&
         sample.soc_centi_pct.value_or(packet.soc_centi_pct) == packet.soc_centi_pct;
}

}  // namespace

HistoryTimeline::HistoryTimeline(std::span<const int64_t> saved) {
  if (saved.size() != save().size() || saved.back() != kVersion) return;
  size_t index = 0;
  state_.visit([&](auto&... numbers) { ((numbers = saved[index++]), ...); });
}

std::vector<int64_t> HistoryTimeline::save() const {
  std::vector<int64_t> saved;
  State(state_).visit([&saved](auto... numbers) { (saved.push_back(numbers), ...); });
  saved.push_back(kVersion);
  return saved;
}

uint32_t HistoryTimeline::next() const {
  return held_.entries.empty() ? static_cast<uint32_t>(state_.next) : held_.coder.last().number + 1;
}

void HistoryTimeline::take(const Reply& reply, const GatewayTime& now, size_t room_bytes,
                           HistoryHost& host) {
  const protocol::HistoryHead& head = reply.head;
  if (head.log_id == 0 || head.oldest > head.next || head.uptime_ms > kLongestUptimeMs) {
    return host.invalid("the head of its history is impossible");
  }
  follow_clock(now);
  if (!take_head(reply, host)) return;
  if (head.log_id != log_id() || head.next < next()) {
    if (!release(0, host)) return;
    begin_log(reply, host);
  }
  for (const HistorySample& sample : reply.samples) {
    if (sample.number < next() || sample.number >= head.next) continue;
    if (!take_sample(sample, host)) return;
  }
  const bool exhausted = reply.samples.empty() || next() == head.next;
  if ((exhausted || held_bytes() > room_bytes) &&
      !release(exhausted ? 0 : head.next - next(), host))
    return;
  if (held_.entries.empty() && state_.next < head.oldest) {
    state_.missed += head.oldest - state_.next;
    state_.next = head.oldest;
  }
}

bool HistoryTimeline::take_sample(const HistorySample& sample, HistoryHost& host) {
  if (is_joining(host) || !has_tie(sample.boot_id)) {
    hold(sample);
    return true;
  }
  if (!held_.entries.empty()) {
    hold(sample);
    return release(0, host);
  }
  const Tie* tie = state_.ties.find(sample.boot_id);
  return place(sample, tie != nullptr ? *tie : state_.anchor, false, host);
}

void HistoryTimeline::follow_clock(const GatewayTime& now) {
  now_ = now;
  state_.anchor.follow(now);
  state_.ties.follow(now);
}

bool HistoryTimeline::take_head(const Reply& reply, HistoryHost& host) {
  const int64_t error_ms = ((reply.answered - reply.asked).count() + 1) / 2;
  const Tie tie{static_cast<int64_t>(reply.head.uptime_ms),
                reply.answered.time_since_epoch().count() - error_ms + now_.offset_ms,
                error_ms,
                reply.head.boot_id,
                now_.epoch,
                now_.offset_ms};
  if (const Tie* known = state_.ties.find(tie.boot);
      known != nullptr && known->epoch == tie.epoch) {
    if (known != &state_.ties.newest() &&
        std::abs(tie.origin_ms() - known->origin_ms()) <= error_ms + known->error_ms + 1) {
      host.invalid("it has gone back to a boot that was over");
      return false;
    }
    const int64_t passed_ms = tie.wall_ms - known->wall_ms;
    if (std::abs(tie.origin_ms() - known->origin_ms()) >
        5000 + passed_ms / 10 + error_ms + known->error_ms) {
      host.invalid("its uptime does not keep time");
    }
  }
  if (state_.anchor.boot == tie.boot && tie.uptime_ms < state_.anchor.uptime_ms) {
    host.invalid("its uptime ran back within one boot");
    // No boot has this id, so what follows counts as a restart.
    state_.anchor.boot = int64_t{1} << 32;
  }
  const bool same_boot = state_.ties.newest().boot == tie.boot;
  if (same_boot && reply.head.log_id != log_id())
    host.invalid("its log id changed within one boot");
  state_.ties.add(tie);

  const auto& last = host.last();
  if (!is_joining(host) || !last || !last->uptime_ms) return true;
  Tie then = tie;
  then.uptime_ms -= static_cast<uint32_t>(tie.uptime_ms - *last->uptime_ms);
  then.wall_ms = last->sample.at.wall_ms;
  if (then.uptime_ms >= 0 && then.wall_ms >= tie.origin_ms() && then.agrees_with(tie)) {
    join(*last, tie, then.uptime_ms, host);
  }
  return true;
}

void HistoryTimeline::begin_log(const Reply& reply, HistoryHost& host) {
  const protocol::HistoryHead& head = reply.head;
  const bool renumbered = head.log_id == log_id();
  if (renumbered) host.invalid("its sample numbers ran back");
  if (state_.log_id != 0) state_.ring_lost = 1;
  state_.log_id = head.log_id;
  state_.next = reply.samples.empty() || renumbered ? head.oldest : reply.samples.front().number;
}

void HistoryTimeline::join(const Record& last, const Tie& tie, int64_t uptime_ms,
                           const HistoryHost& host) {
  state_.anchor = tie;
  state_.anchor.uptime_ms = uptime_ms;
  state_.anchor.wall_ms = last.sample.at.wall_ms;
  state_.stored = host.stored();
}

bool HistoryTimeline::has_tie(uint32_t boot) const {
  return state_.anchor.boot == boot || state_.ties.find(boot) != nullptr;
}

bool HistoryTimeline::is_past(uint32_t boot) const {
  // A device with few boot ids may be using one again.
  if (boot == state_.anchor.boot || boot == state_.ties.newest().boot) return false;
  return in_present_boot() || std::ranges::find(state_.past, boot) != state_.past.end();
}

void HistoryTimeline::hold(const HistorySample& sample) {
  uint8_t entry[protocol::kMaxEntrySize];
  const size_t size = held_.coder.encode(sample, entry);
  held_.entries.insert(held_.entries.end(), entry, entry + size);
}

bool HistoryTimeline::release(int64_t unread, HistoryHost& host) {
  if (held_.entries.empty()) return true;
  std::vector<HistorySample> samples;
  const std::vector<uint8_t> entries = std::exchange(held_, {}).entries;
  protocol::EntryCoder coder;
  for (size_t at = 0; at < entries.size();) {
    const size_t size = coder.decode(entries.data() + at, entries.size() - at);
    if (size == 0) break;
    at += size;
    samples.push_back(coder.last());
  }
  const size_t repeats = count_repeats(samples, host);
  for (const HistorySample& sample : Samples(samples).first(repeats)) pass_repeat(sample, host);
  const Samples fresh = Samples(samples).subspan(repeats);
  const std::vector<Tie> ties = estimate_ties(fresh, unread);
  auto tie = ties.rbegin();
  for (const HistorySample& sample : fresh) {
    if (tie->boot != sample.boot_id) ++tie;
    if (!place(sample, *tie, tie->error_ms < 0, host)) return false;
  }
  return true;
}

size_t HistoryTimeline::count_repeats(Samples samples, const HistoryHost& host) {
  const auto& last = host.last();
  for (size_t i = samples.size(); i-- > 0;) {
    const HistorySample& sample = samples[i];
    if (is_joining(host) && last && is_same(*last, sample.packet)) {
      Tie tie{.boot = sample.boot_id, .epoch = now_.epoch, .offset_ms = now_.offset_ms};
      // Its time was not read from this clock if it is still to come.
      if (last->sample.at.wall_ms > state_.ties.newest().wall_ms || has_tie(sample.boot_id))
        --tie.epoch;
      join(*last, tie, uptime_of(sample), host);
      return i + 1;
    }
    if (!is_joining(host) && sample.boot_id == state_.anchor.boot &&
        uptime_of(sample) <= state_.anchor.uptime_ms) {
      return i + 1;
    }
  }
  return 0;
}

/// One for each run of samples of a boot, the last first. An estimate has a negative error.
std::vector<Tie> HistoryTimeline::estimate_ties(Samples samples, int64_t unread) const {
  std::vector<Tie> ties;
  const Tie& head = state_.ties.newest();
  int64_t end_ms = head.origin_ms();
  if (unread > 0 && samples.size() > 1) {
    // The rest of the ring is taken to go on at the pace of the last two.
    const int64_t pace_ms = uptime_of(samples.back()) - uptime_of(samples[samples.size() - 2]);
    end_ms =
        std::min(end_ms, head.wall_ms - (unread + 1) * std::clamp<int64_t>(pace_ms, 0, 86'400'000));
  }
  for (size_t i = samples.size(); i-- > 0;) {
    const HistorySample& sample = samples[i];
    if (!ties.empty() && ties.back().boot == sample.boot_id) continue;
    if (const Tie* known = state_.ties.find(sample.boot_id)) {
      ties.push_back(*known);
    } else if (sample.boot_id == state_.anchor.boot) {
      ties.push_back(state_.anchor);
    } else {
      // It is on the same clock as the boot that it is put before.
      const Tie later = ties.empty() ? head : ties.back();
      ties.push_back(
          {uptime_of(sample), end_ms - 1, -1, sample.boot_id, later.epoch, later.offset_ms});
    }
    end_ms = std::max(ties.back().origin_ms(), head.wall_ms - 2 * kOldestSampleMs);
  }
  return ties;
}

void HistoryTimeline::pass(const HistorySample& sample) {
  state_.missed += sample.number - state_.next;
  state_.next = int64_t{sample.number} + 1;
}

void HistoryTimeline::pass_repeat(const HistorySample& sample, HistoryHost& host) {
  pass(sample);
  // The ring reaches back into what is stored, so nothing lies between the two.
  state_.missed = state_.ring_lost = 0;
  host.repeated();
}

bool HistoryTimeline::place(const HistorySample& sample, const Tie& tie, bool estimated,
                            HistoryHost& host) {
  const Tie& head = state_.ties.newest();
  const auto refuse = [&](std::string_view cause) {
    pass(sample);
    host.invalid(cause);
    return true;
  };
  const bool same_boot = !is_joining(host) && sample.boot_id == state_.anchor.boot;
  if (is_past(sample.boot_id) || (same_boot && uptime_of(sample) <= state_.anchor.uptime_ms)) {
    pass_repeat(sample, host);
    return true;
  }
  if (sample.uptime_ms > kLongestUptimeMs ||
      (sample.boot_id == head.boot && uptime_of(sample) > head.uptime_ms)) {
    return refuse("a sample of its history is from the future");
  }
  if (sample.packet.version == 0) return refuse("a sample of its history has no version");
  Backfill placed = locate(sample, tie, host);
  if (placed.at.wall_ms < head.wall_ms - kOldestSampleMs) {
    return refuse("a sample of its history is over ten years old");
  }
  placed.estimated = estimated || (same_boot && tie.error_ms < 0);
  placed.missed = state_.missed + sample.number - state_.next;
  placed.after_lost_ring = state_.ring_lost != 0;
  if (!host.keep(placed)) return false;

  if (state_.anchor && !same_boot) {
    std::shift_right(state_.past.begin(), state_.past.end(), 1);
    state_.past.front() = state_.anchor.boot;
  }
  state_.anchor = Tie(tie);
  state_.anchor.uptime_ms = uptime_of(sample);
  state_.anchor.wall_ms = placed.at.wall_ms;
  state_.next = int64_t{sample.number} + 1;
  state_.stored = host.stored();
  state_.missed = state_.ring_lost = 0;
  return true;
}

/// Whether their wall times are of one unbroken clock.
bool HistoryTimeline::is_comparable(const Tie& anchor, const Tie& tie) const {
  if (anchor.epoch == tie.epoch) return true;
  if (!now_.synchronised || anchor.wall_ms > tie.wall_ms) return false;
  if (anchor.boot == tie.boot) return anchor.agrees_with(tie);
  // A later boot cannot have begun before the anchor, unless one of the clocks was wrong.
  return anchor.wall_ms <= tie.origin_ms() || tie.agrees_with({.wall_ms = anchor.wall_ms});
}

Backfill HistoryTimeline::locate(const HistorySample& sample, const Tie& tie,
                                 const HistoryHost& host) const {
  const int64_t uptime_ms = uptime_of(sample);
  const int64_t now_ms = state_.ties.newest().wall_ms;
  Backfill placed{.packet = sample.packet,
                  .at = {tie.origin_ms() + uptime_ms, 0},
                  .is_final = tie.epoch != now_.epoch};
  if (!placed.is_final) placed.at.wall_ms = std::min(placed.at.wall_ms, now_ms);
  const auto& last = host.last();
  if (!last) return placed;

  Tie from = state_.anchor;
  if (is_joining(host)) {
    const int64_t wall_ms = last->sample.at.wall_ms;
    from = {.wall_ms = wall_ms, .epoch = wall_ms <= now_ms ? now_.epoch : now_.epoch - 1};
  }
  placed.rebooted = from.boot != sample.boot_id;
  int64_t step_ms = placed.rebooted ? uptime_ms : uptime_ms - from.uptime_ms;
  if (is_comparable(from, tie)) {
    const int64_t before_ms = from.wall_ms;
    if (placed.rebooted) from = {.wall_ms = std::max(tie.origin_ms(), before_ms)};
    int64_t& wall_ms = placed.at.wall_ms;
    wall_ms = interpolate(from, tie, uptime_ms);
    if (!placed.is_final) wall_ms = std::min(wall_ms, now_ms);
    wall_ms = std::max(wall_ms, before_ms + 1);
    if (placed.rebooted) step_ms = std::max(step_ms, wall_ms - before_ms);
    step_ms = std::min(step_ms, kFastestClock * std::min(wall_ms - before_ms, kOldestSampleMs));
  } else if (placed.rebooted) {
    step_ms = std::max(step_ms, placed.at.wall_ms - from.wall_ms);
  }
  placed.at.clock_ms = last->sample.at.clock_ms + std::max<int64_t>(step_ms, 1);
  return placed;
}

}  // namespace gaugeway::timeline
