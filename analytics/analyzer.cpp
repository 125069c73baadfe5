#include "gaugeway/analytics/analyzer.hpp"

#include "ageing.hpp"
#include "alarms.hpp"
#include "archive.hpp"
#include "charge_cycles.hpp"
#include "life_level.hpp"
#include "phases.hpp"
#include "resistance.hpp"
#include "screen.hpp"
#include "sizer.hpp"
#include "swing_cycles.hpp"

namespace gaugeway::analytics {
namespace {

// An assessment that no measurement prompts waits for both of these.
constexpr double kAssessEveryS = kSecondsPerHour;
constexpr uint32_t kAssessEverySamples = 30;
/// After this many readings without a current, the device is taken to have no sensor.
constexpr uint32_t kReadingsToForgetCurrent = 1000;
constexpr double kLongStepS = 300;
constexpr double kDoubtfulShare = 0.15;

/// Everything that is saved.
struct State {
  Screen screen;
  PackEvidence evidence;
  ChargeCycles charge_cycles;
  SwingCycles swing_cycles;
  Phases phases;
  Sizer sizer;
  Ageing ageing;
  Resistance resistance;
  Alarms alarms;
  std::optional<Moment> last;
  std::optional<Moment> assessed;
  uint32_t unassessed = 0;
  std::optional<uint32_t> without_current;  ///< Readings since one had a current, if one has.
  uint32_t discharges = 0;
  std::optional<double> discharged_mah;
  std::optional<LevelOnly> level_only;  ///< While the samples have nothing but a state of charge.

  void visit(auto& v) {
    v(screen, evidence, charge_cycles, swing_cycles, phases, sizer, ageing, resistance, alarms,
      last, assessed, unassessed, without_current, discharges, discharged_mah, level_only);
  }
};

/// A logger that was slow while little happened can be silent for long without that being a gap.
/// If the current is another afterwards, nothing tells when it changed.
bool hides_a_change(const Step& step, std::optional<double> capacity_mah) {
  const double now_ma = step.now.current_ma.value_or(0);
  const double change_ma = std::abs(now_ma - step.before.current_ma.value_or(0));
  return capacity_mah && step.seconds > kLongStepS && change_ma > 0.5 * std::abs(now_ma) &&
         std::abs(now_ma) * step.seconds / kSecondsPerHour > kDoubtfulShare * *capacity_mah;
}

/// A packet always has flags, so a failed sensor does not make one of these.
bool is_level_only(const Sample& sample) {
  return sample.soc_centi_pct && !sample.voltage_mv && !sample.current_centi_ma &&
         !sample.charge_centi_mah && !sample.temperature_centi_c && !sample.soh_centi_pct &&
         !sample.status_flags;
}

Battery believable(Battery battery) {
  if (!(battery.rated_mah > 0 && battery.rated_mah < 1e12)) battery.rated_mah.reset();
  return battery;
}

}  // namespace

struct Analyzer::Parts : State {
  Battery battery;
  // These follow from the state and the battery; `refresh` keeps them so.
  std::optional<Pack> pack;
  std::optional<double> capacity_mah;

  void refresh() {
    pack = evidence.infer(battery);
    capacity_mah = ageing.present_mah();
    if (!capacity_mah) capacity_mah = battery.rated_mah;
  }

  bool has_current() const { return without_current.has_value(); }
  ChargeCycles::Context cycle_context() const { return {pack, capacity_mah, discharges}; }
  Ageing::Context ageing_context() const {
    return {battery, pack && pack->primary(), has_current() || !last, last.value_or(Moment{})};
  }

  std::optional<Ended> follow_cycles(Step& step);
  bool record(Ended& ended);
  void follow_level(const Sample& sample, Step& step);
};

/// Mends `step` for counting.
std::optional<Ended> Analyzer::Parts::follow_cycles(Step& step) {
  const Reading& now = step.now;
  if (now.current_ma) {
    if (!without_current) swing_cycles = {};
    without_current = 0;
  } else if (without_current && ++*without_current >= kReadingsToForgetCurrent) {
    without_current.reset();
  }
  if (has_current()) {
    // One failed reading is bridged by the one before; more are a gap.
    if (!now.current_ma) step.now.current_ma = step.before.current_ma;
    step.gap = step.gap || !now.current_ma;
    step.gap = step.gap || hides_a_change(step, capacity_mah);
    return charge_cycles.add(step, cycle_context());
  }
  if (now.soc_pct) return swing_cycles.add(step, *now.soc_pct, discharges);
  if (!now.voltage_v || !pack || step.before.soc_pct) return std::nullopt;
  return swing_cycles.add(step, pack->level_pct(*now.voltage_v), discharges);
}

void Analyzer::Parts::follow_level(const Sample& sample, Step& step) {
  if (!is_level_only(sample)) return level_only.reset();
  // A stray row of a richer log changes nothing.
  if (!level_only && (step.before.voltage_v || step.before.current_ma)) return;
  if (!level_only) level_only.emplace();
  if (step.now.soc_pct) level_only->add(sample.at, step.now.soc_pct.value_or(0));
  step.recalibration.reset();
}

/// Completes the cycle. True if it told the battery's size.
bool Analyzer::Parts::record(Ended& ended) {
  if (pack) {
    const auto figure = resistance.figure();
    sizer.judge(ended,
                {*pack, battery.rated_mah, figure ? std::optional(figure->mohm) : std::nullopt,
                 resistance.ohms_at(ended.cycle.start)});
  }
  phases.close(ended.cycle);
  if (ended.cycle.phase == Phase::kDischarge) {
    ++discharges;
    if (const auto mah = ended.cycle.charge_mah) discharged_mah = discharged_mah.value_or(0) + *mah;
  }
  const bool measured = ageing.add_cycle(ended);
  refresh();
  return measured;
}

Analyzer::Analyzer(const Battery& battery) : parts_(std::make_unique<Parts>()) {
  parts_->battery = believable(battery);
  parts_->refresh();
}

Analyzer::Analyzer(Analyzer&&) noexcept = default;
Analyzer& Analyzer::operator=(Analyzer&&) noexcept = default;
Analyzer::~Analyzer() = default;

std::optional<Analyzer> Analyzer::restore(std::span<const uint8_t> bytes, const Battery& battery) {
  Analyzer analyzer(battery);
  Reader reader(bytes);
  analyzer.parts_->visit(reader);
  if (!reader.finish()) return std::nullopt;
  analyzer.parts_->refresh();
  return analyzer;
}

std::vector<uint8_t> Analyzer::save() const {
  Writer writer;
  Parts copy = *parts_;
  copy.visit(writer);
  return writer.finish();
}

void Analyzer::restamp(int64_t from_clock_ms, int64_t step_ms) {
  Restamper restamper(from_clock_ms, step_ms);
  parts_->visit(restamper);
}

Events Analyzer::add(const Sample& sample) {
  Parts& p = *parts_;
  Events events;
  if (p.last && sample.at.clock_ms <= p.last->clock_ms) return events;
  p.last = sample.at;

  const auto size_mah = std::max(p.battery.rated_mah, p.capacity_mah);
  const Screened screened = p.screen.add(sample, size_mah);
  const Step& step = screened.step;
  if (!screened.blank) {
    if (p.evidence.add(step, p.pack)) p.refresh();
    Step counted = step;
    p.follow_level(sample, counted);
    if (auto ended = p.follow_cycles(counted)) {
      // A primary cell that rises has been changed, not charged.
      const bool primary = p.pack && p.pack->primary();
      events.assess = p.record(*ended);
      if (ended->cycle.phase == Phase::kDischarge || !primary) events.cycle = ended->cycle;
    }
    if (p.has_current()) p.sizer.add(counted, p.pack, p.capacity_mah);
    const bool charging = p.charge_cycles.charging() || p.swing_cycles.charging() ||
                          (step.now.power_state == step.before.power_state &&
                           sample.power_state == protocol::PowerState::kCharging);
    if (charging && p.evidence.saw_charging()) p.refresh();
    p.ageing.add(step, p.pack);
    p.resistance.add(step, p.pack, size_mah);
  }

  if (p.unassessed < kAssessEverySamples) ++p.unassessed;
  const bool due = p.unassessed >= kAssessEverySamples &&
                   (!p.assessed || seconds_between(*p.assessed, sample.at) >= kAssessEveryS);
  events.assess = events.assess || due;
  if (events.assess) {
    p.assessed = sample.at;
    p.unassessed = 0;
  }
  // With nothing to check a level against, a jump or a standstill is no sign of trouble.
  if (p.level_only) return events;
  const auto assessment = events.assess ? std::make_unique<Health>(health()) : nullptr;
  p.alarms.add(screened, sample.cycle_count,
               {p.battery.limits, p.pack, p.capacity_mah, events.cycle, assessment.get()},
               events.anomalies);
  return events;
}

bool Analyzer::add_capacity(Moment at, int64_t cycle, double capacity_mah,
                            std::vector<Anomaly>* anomalies) {
  Parts& p = *parts_;
  const bool in_order = (!p.last || at.clock_ms > p.last->clock_ms) &&
                        static_cast<double>(cycle) > p.ageing.cycles() && cycle <= UINT32_MAX;
  if (!in_order || !(capacity_mah > 0 && capacity_mah < 1e12)) return false;
  // The cycles that a table leaves out are taken to be like this one.
  const double cycles = static_cast<double>(cycle) - p.ageing.cycles();
  p.discharged_mah = p.discharged_mah.value_or(0) + cycles * capacity_mah;
  p.discharges = std::max(p.discharges, static_cast<uint32_t>(cycle));
  p.last = at;
  p.ageing.add_capacity(at, static_cast<double>(cycle), capacity_mah);
  if (anomalies != nullptr) p.alarms.add_capacity(at, capacity_mah, p.battery.limits, *anomalies);
  p.evidence.saw_charging();
  p.refresh();
  return true;
}

std::optional<Moment> Analyzer::last_sample() const {
  return parts_->last;
}

Identity Analyzer::identity() const {
  const Parts& p = *parts_;
  Identity identity{p.battery.chemistry, p.battery.series, p.battery.rated_mah};
  if (p.pack) {
    identity.chemistry_inferred = !identity.chemistry;
    identity.chemistry = p.pack->chemistry;
    identity.series = p.pack->series;
  }
  if (!identity.rated_mah) {
    identity.rated_mah = p.ageing.inferred_rating_mah();
    identity.rating_inferred = identity.rated_mah.has_value();
  }
  if (p.battery.model) {
    identity.model = *p.battery.model;
  } else if (identity.chemistry && identity.rated_mah) {
    // Two figures bring cells of one kind together although their early capacities differ.
    const double mah = std::clamp(*identity.rated_mah, 1.0, 1e12);
    const double unit =
        identity.rating_inferred ? std::pow(10, std::floor(std::log10(mah)) - 1) : 1;
    identity.model = std::string(name(*identity.chemistry)) + "-" +
                     std::to_string(std::llround(std::round(mah / unit) * unit));
  }
  return identity;
}

std::optional<Cycle> Analyzer::cycle_in_progress() const {
  const Parts& p = *parts_;
  auto cycle = p.has_current() ? p.charge_cycles.in_progress(p.cycle_context())
                               : p.swing_cycles.in_progress(p.discharges);
  if (cycle) p.phases.describe(*cycle);
  return cycle;
}

CycleTotals Analyzer::totals() const {
  const Parts& p = *parts_;
  CycleTotals totals{p.discharges, p.discharged_mah};
  double depths = p.ageing.cycles();
  if (const auto cycle = cycle_in_progress(); cycle && cycle->phase == Phase::kDischarge) {
    ++totals.discharges;
    depths += cycle->depth_pct.value_or(0) / 100;
    if (cycle->charge_mah)
      totals.discharged_mah = p.discharged_mah.value_or(0) + *cycle->charge_mah;
  }
  const auto rating = identity().rated_mah;
  if (!totals.discharged_mah) {
    totals.equivalent_full_cycles = depths;
  } else if (rating) {
    totals.equivalent_full_cycles = *totals.discharged_mah / *rating;
  }
  return totals;
}

std::vector<Anomaly> Analyzer::open_anomalies() const {
  return parts_->alarms.open();
}

Health Analyzer::health(const Question& question) const {
  if (const auto& level = parts_->level_only) return level->health(question);
  Health health = parts_->ageing.health(question, parts_->ageing_context());
  const auto figure = parts_->resistance.figure(question.since_wall_ms);
  if (figure) figure->inform(health, parts_->ageing_context().primary);
  parts_->phases.describe(health);
  return health;
}

RemainingLife Analyzer::remaining_life(const Question& question,
                                       std::span<const FadeCurve> peers) const {
  if (const auto& level = parts_->level_only) return level->life(question);
  RemainingLife life = parts_->ageing.life(question, peers, parts_->ageing_context());
  // A table without times has its cycles for a clock, and so no pace.
  const bool untimed =
      parts_->last && parts_->discharges > 0 && parts_->last->clock_ms == parts_->discharges;
  if (untimed && life.remaining_days && life.remaining_days->value > 0) life.remaining_days.reset();
  return life;
}

FadeCurve Analyzer::fade_curve() const {
  if (parts_->level_only) return {};
  return parts_->ageing.fade_curve(parts_->ageing_context());
}

}  // namespace gaugeway::analytics
