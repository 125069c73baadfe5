#include "pipeline/pipeline.hpp"

#include <algorithm>
#include <tuple>

#include "analysis/findings.hpp"
#include "base/log.hpp"
#include "base/text.hpp"
#include "pipeline/resume.hpp"
#include "timeline/history_timeline.hpp"

namespace gaugeway::pipeline {
namespace {

using namespace std::chrono_literals;

/// Less than this is noise in reading two clocks, or not worth rewriting samples for.
constexpr Millis kSmallestStep = 500ms;
constexpr Millis kSealInterval = 1h;
/// Far more than a timer's slack.
constexpr Millis kLatestCommit = 60s;
/// These two bound memory, and a query's work, when samples come very fast.
constexpr int64_t kCommitAtSamples = 16'384;
constexpr int64_t kSealAtSamples = 262'144;

bool is_blank(std::span<const uint8_t> bytes) {
  protocol::Packet packet;
  return protocol::decode(bytes.data(), bytes.size(), packet) ==
         protocol::DecodeStatus::kNoSampleYet;
}

/// The device's last two samples are as close as two can be.
bool is_flooding(store::Store& store, store::DeviceId id) {
  std::vector<int64_t> times;
  const int64_t size = store.series(id).size();
  std::ignore = store.read(id, {{std::max<int64_t>(size - 2, 0), size}}, [&times](auto records) {
    for (const Record& record : records) times.push_back(record.sample.at.wall_ms);
  });
  return times.size() == 2 && times[1] == times[0] + 1;
}

void log_anomaly(const std::string& device, const Finding& anomaly) {
  for (const Field& field : anomaly.fields) {
    const auto* message = std::get_if<std::string>(&field.value);
    if (field.name != "message" || message == nullptr) continue;
    log::warning("{}: {}{}: {}", device, anomaly.type, anomaly.end ? " (over)" : "", *message);
  }
}

}  // namespace

Result<std::unique_ptr<Pipeline>> Pipeline::start(Scheduler& scheduler,
                                                  const timeline::WallClock& clock,
                                                  store::Store& store, const config::Config& config,
                                                  std::function<void()> on_commit) {
  std::unique_ptr<Pipeline> pipeline(new Pipeline(scheduler, clock, store, config));
  const auto moved = store.set_clock(pipeline->boot_id_, pipeline->offset_ms_);
  if (!moved) return moved.error();
  pipeline->commit();
  pipeline->on_commit_ = std::move(on_commit);
  return pipeline;
}

Pipeline::Pipeline(Scheduler& scheduler, const timeline::WallClock& clock, store::Store& store,
                   const config::Config& config)
    : scheduler_(scheduler),
      clock_(clock),
      store_(store),
      config_(config),
      roster_(store, config),
      // Without the machine's word for it, this run is a boot of its own.
      boot_id_(clock.boot_id().empty() ? fmt::format("run at {}", wall_now_ms()) : clock.boot_id()),
      offset_ms_(store.clock_offset_ms(boot_id_).value_or(clock.offset_ms())),
      clock_is_unbroken_(store.clock_offset_ms(boot_id_).has_value()),
      sealed_at_(scheduler.now()),
      fleet_(scheduler, store, config, fleet_host()) {}

FleetWatch::Host Pipeline::fleet_host() {
  return {.report = [this](store::DeviceId id,
                           Finding episode) { keep_finding(id, std::move(episode)); },
          .live_analyzer = [this](const store::Device& device) -> const analytics::Analyzer* {
            const auto found = device.address ? followers_.find(*device.address) : followers_.end();
            return found == followers_.end() ? nullptr : &found->second.analysis.analyzer();
          },
          .store_is_current = [this] { return problem_.empty(); },
          .catch_up = [this] { inbox_.empty_out(); }};
}

void Pipeline::expect_every(const Address& address, Millis period) {
  periods_[address] = period;
  for (const auto& [id, device] : store_.devices()) {
    if (device.address == address) fleet_.expect_every(id, period);
  }
}

void Pipeline::receive(const Address& address, std::string_view advertised_name,
                       std::span<const uint8_t> packet, bool first_on_link) {
  inbox_.empty_out();
  handle({address, advertised_name, packet, first_on_link, scheduler_.now()});
}

void Pipeline::gather(const Address& address, std::string_view advertised_name,
                      std::span<const uint8_t> packet, bool first_on_link) {
  inbox_.put({address, advertised_name, packet, first_on_link, scheduler_.now()});
}

void Pipeline::handle(const Arrival& arrival) {
  const auto& [address, advertised_name, packet, first_on_link, at] = arrival;
  const auto found = follower_of(address, advertised_name);
  if (!found) {
    ++refused_;
    log::error("cannot store the packets of {}: {}", address.to_string(), found.error().message);
    return;
  }
  Follower& follower = **found;
  const store::Device& device = store_.devices().at(follower.id);
  auto record = decode_record(packet, device.has_current_sensor);
  if (!record) {
    if (is_blank(packet)) return;
    store_.count_malformed(follower.id);
    log::warning("{}: skipped a malformed packet ({}): {}", device.name, record.error().message,
                 to_hex(packet.first(std::min<size_t>(packet.size(), 40))));
    return;
  }
  keep_live(follower, *record, at, first_on_link);
}

void Pipeline::describe(Follower& follower, const protocol::DeviceInfo& info) {
  const store::Device& device = store_.devices().at(follower.id);
  const analytics::Battery before = device.battery;
  roster_.describe(follower.id, info);
  if (device.battery != before) apply_battery(follower);
}

void Pipeline::apply_battery(Follower& follower) {
  auto analysis = analysis::DeviceAnalysis::restore(follower.analysis.save(),
                                                    store_.devices().at(follower.id).battery,
                                                    config_.eol_threshold_pct);
  if (analysis) follower.analysis = std::move(*analysis);
}

void Pipeline::reconfigure() {
  inbox_.empty_out();
  const std::map<store::DeviceId, store::Device> before = store_.devices();
  roster_.apply_settings();
  for (auto& [address, follower] : followers_) {
    // This takes back an alias that has gone. It fails only for a device that is new.
    std::ignore = roster_.adopt(address, "");
    apply_battery(follower);
  }
  for (const auto& [id, device] : store_.devices()) {
    if (device.battery != before.at(id).battery) fleet_.assessed(id);
  }
  fleet_.reconfigure();
  commit();
}

void Pipeline::keep_live(Follower& follower, Record& record, Instant arrival, bool first_on_link) {
  if (std::exchange(follower.timeline_is_behind, false)) resume_timeline(follower);
  const auto placed = follower.timeline.place(record, arrival, first_on_link);
  if (!placed) return store_.count_duplicate(follower.id);

  analytics::Sample& sample = record.sample;
  sample.at = {placed->taken.time_since_epoch().count() + offset_ms_, placed->clock_ms};
  sample.rebooted = placed->rebooted;
  if (!keep(follower, record)) ++refused_;
  commit_if_large();
}

bool Pipeline::keep(Follower& follower, Record& record) {
  const store::Device& device = store_.devices().at(follower.id);
  const analytics::Sample& sample = record.sample;
  if (sample.rebooted) log::info("{} has restarted", device.name);
  if (!device.has_current_sensor &&
      (sample.current_centi_ma.value_or(0) != 0 || sample.charge_centi_mah.value_or(0) != 0)) {
    store::Device with_sensor = device;
    with_sensor.has_current_sensor = true;
    store_.put_device(std::move(with_sensor));
  }
  const auto& last = store_.series(follower.id).last();
  const auto before = last ? std::optional(last->sample.at) : std::nullopt;
  if (const Status status = store_.append(follower.id, record); !status) {
    log::error("a sample cannot be stored: {}", status.error().message);
    fleet_.heard(follower.id, std::nullopt, record.sample.at);
    return false;
  }
  const Millis age = scheduler_.now().time_since_epoch() + Millis{offset_ms_ - sample.at.wall_ms};
  fleet_.heard(follower.id, before, sample.at,
               follower.timeline_is_behind ? std::max(age, 0ms) : 0ms);
  follower.has_samples = true;
  follower.analysis.add(record.sample, findings_);
  keep_findings(follower);
  return true;
}

void Pipeline::commit_if_large() {
  if (store_.uncommitted() >= kCommitAtSamples && problem_.empty()) commit();
}

void Pipeline::keep_findings(Follower& follower) {
  for (Finding& finding : findings_) {
    follower.has_findings = true;
    keep_finding(follower.id, std::move(finding));
  }
  findings_.clear();
}

void Pipeline::keep_finding(store::DeviceId id, Finding finding) {
  if (finding.kind == analysis::kAnomaly) {
    commit_soon();
    log_anomaly(store_.devices().at(id).name, finding);
  }
  if (finding.kind == analysis::kHealth) fleet_.assessed(id);
  store_.put_finding(id, std::move(finding));
}

Result<Pipeline::Follower*> Pipeline::follower_of(const Address& address,
                                                  std::string_view advertised_name) {
  if (const auto found = followers_.find(address); found != followers_.end()) return &found->second;
  follow_clock();
  const auto id = roster_.adopt(address, advertised_name);
  if (!id) return id.error();
  auto follower = load_follower(*id);
  if (!follower) return follower.error();
  resume_timeline(*follower);
  if (const auto period = periods_.find(address); period != periods_.end()) {
    fleet_.expect_every(*id, period->second);
  }
  log::info("{} is stored as {}", address.to_string(), store_.devices().at(*id).name);
  commit_soon();
  return &followers_.emplace(address, std::move(*follower)).first->second;
}

Result<Pipeline::Follower> Pipeline::load_follower(store::DeviceId id) {
  auto analysis = resume_analysis(store_, id, store_.devices().at(id).battery,
                                  config_.eol_threshold_pct, findings_);
  if (!analysis) {
    findings_.clear();
    return analysis.error();
  }
  Follower follower{id, {}, std::move(*analysis)};
  keep_findings(follower);
  return follower;
}

void Pipeline::resume_timeline(Follower& follower) const {
  const auto& last = store_.series(follower.id).last();
  if (!last) return;
  const Instant taken{Millis{last->sample.at.wall_ms - offset_ms_}};
  // Samples that come faster than one a millisecond are stamped a little ahead. Any other time in
  // the future was read from a clock that ours does not continue.
  const Millis ahead = taken - scheduler_.now();
  const bool credible =
      ahead <= 0ms || (clock_is_unbroken_ && ahead <= 1h && is_flooding(store_, follower.id));
  follower.timeline.resume(*last, credible ? std::optional(taken) : std::nullopt);
}

void Pipeline::follow_clock() {
  const int64_t offset_ms = clock_.offset_ms();
  const Millis step{offset_ms - offset_ms_};
  if (std::chrono::abs(step) < kSmallestStep) return;
  if (const Status status = set_offset(offset_ms); !status) {
    log::error("cannot follow a step of the clock yet: {}", status.error().message);
    return;
  }
  log::info("the clock stepped {} by {}; samples not yet delivered were restamped",
            step > 0ms ? "forward" : "back", format_duration(std::chrono::abs(step)));
}

Status Pipeline::set_offset(int64_t offset_ms) {
  // A device that has not been heard in this run can have samples to restamp too.
  std::vector<Follower> silent;
  for (const auto& [id, device] : store_.devices()) {
    const store::Series& series = store_.series(id);
    // The machine may reboot before the device's next reply, and its ties could then never move.
    if (!series.bookmark().empty()) {
      timeline::HistoryTimeline history(series.bookmark());
      history.follow_clock({timeline::epoch_of(boot_id_), offset_ms});
      store_.put_bookmark(id, history.save());
    }
    const bool followed = device.address && followers_.contains(*device.address);
    if (followed || series.settled() == series.size()) continue;
    auto follower = load_follower(id);
    if (!follower) return follower.error();
    silent.push_back(std::move(*follower));
  }
  checkpoint(true);
  const auto moved = store_.set_clock(boot_id_, offset_ms);
  if (!moved) return moved.error();
  const auto restamp = [&](Follower& follower) {
    const auto from = moved->find(follower.id);
    if (from == moved->end()) return;
    follower.analysis.restamp(from->second, offset_ms - offset_ms_);
    store_.put_checkpoint(follower.id, follower.analysis.save());
  };
  for (auto& [address, follower] : followers_) restamp(follower);
  for (Follower& follower : silent) restamp(follower);
  offset_ms_ = offset_ms;
  clock_is_unbroken_ = false;
  commit_soon();
  return {};
}

void Pipeline::checkpoint(bool all) {
  // A finding is committed with the state that made it, so no later replay makes it again.
  for (auto& [address, follower] : followers_) {
    if (!follower.has_findings && !(all && follower.has_samples)) continue;
    store_.put_checkpoint(follower.id, follower.analysis.save());
    follower.has_samples = follower.has_findings = false;
  }
}

void Pipeline::schedule_commit(Millis delay) {
  commit_due_ = scheduler_.now() + delay;
  commit_timer_ = scheduler_.after(delay, [this] { commit(); });
}

void Pipeline::commit_soon() {
  if (commit_due_ > scheduler_.now() + 1s) schedule_commit(1s);
}

bool Pipeline::is_stalled() const {
  return scheduler_.now() > commit_due_ + kLatestCommit;
}

void Pipeline::commit() {
  inbox_.empty_out();
  // Early by the timer's slack, so that the interval is a true bound.
  schedule_commit(config_.store.commit_interval - config_.store.commit_interval / 100);
  follow_clock();
  const bool seal =
      store_.unsealed() >= kSealAtSamples || scheduler_.now() - sealed_at_ >= kSealInterval;
  checkpoint(seal);
  // A synchronised clock that steps later says nothing against the times that it gave before.
  if (seal && clock_.synchronised()) store_.settle();
  const Status status = seal ? store_.seal() : store_.commit();
  if (status) {
    if (seal) sealed_at_ = scheduler_.now();
    if (!problem_.empty()) log::info("the store is being written again");
    problem_.clear();
  } else {
    problem_ = status.error().message;
    log::error("{}. {} samples wait in memory", problem_, store_.uncommitted());
  }
  if (on_commit_) on_commit_();
}

Status Pipeline::stop() {
  inbox_.empty_out();
  follow_clock();
  commit_timer_.cancel();
  fleet_.stop();
  checkpoint(true);
  if (const Status status = store_.close(); !status) {
    return fail("{}. {} samples could not be saved", status.error().message, store_.uncommitted());
  }
  return {};
}

}  // namespace gaugeway::pipeline
