// `health` and `rul`.

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "base/table.hpp"
#include "base/text.hpp"
#include "query/answer.hpp"

namespace gaugeway::query {
namespace {

using analytics::Basis;
using analytics::HealthStatus;
using analytics::LifeStatus;
using Tone = Table::Tone;

constexpr double kMsPerDay = 86'400'000;
constexpr double kSoonDays = 30;

struct Assessed {
  Device device;
  analytics::Identity identity;
  std::optional<int64_t> last_wall_ms;
  analytics::Health health;
  analytics::RemainingLife life;

  bool primary() const { return identity.chemistry == analytics::Chemistry::kCr2032; }

  /// Empty unless the end is still to come.
  std::optional<int64_t> end_wall_ms() const {
    if (life.status != LifeStatus::kOk || !life.remaining_days || !last_wall_ms)
      return std::nullopt;
    const double ms = static_cast<double>(*last_wall_ms) + life.remaining_days->value * kMsPerDay;
    return std::llround(std::clamp(ms, -1e15, 1e15));
  }

  /// Those past their end, the worst first; then by date; then by health; then the unknown.
  auto urgency() const {
    const bool over = life.status == LifeStatus::kEndOfLife ||
                      (health.status == HealthStatus::kReplace && !end_wall_ms());
    return std::tuple(!over, over ? 0 : end_wall_ms().value_or(INT64_MAX),
                      health.score.value_or(1000));
  }
};

/// The fade curves of one model.
struct Model {
  std::vector<int64_t> ids;
  std::vector<analytics::FadeCurve> curves;

  /// The curves of all but this device, which is moved to the end.
  std::span<const analytics::FadeCurve> peers_of(int64_t id) {
    const auto own = std::find(ids.begin(), ids.end(), id);
    if (own == ids.end()) return curves;
    std::swap(curves[own - ids.begin()], curves.back());
    std::swap(*own, ids.back());
    return std::span(curves).first(curves.size() - 1);
  }
};

/// The chosen devices, the most urgent first.
Result<std::vector<Assessed>> assess(Source& source, const Request& request) {
  const auto all = source.devices();
  if (!all) return all.error();
  const auto chosen = select(*all, request.device);
  if (!chosen) return chosen.error();

  // A simulated cell must teach a real one nothing.
  std::map<std::pair<bool, std::string>, Model> models;
  std::vector<std::pair<Device, analysis::DeviceAnalysis>> wanted;
  for (const Device& device : *all) {
    const bool is_wanted = !request.device || device.id == chosen->front().id;
    auto state = source.analysis(device);
    if (!state && is_wanted) return state.error();
    if (!state) continue;
    if (const std::string name = state->analyzer().identity().model; !name.empty()) {
      Model& model = models[{device.simulated, name}];
      model.ids.push_back(device.id);
      model.curves.push_back(state->analyzer().fade_curve());
    }
    if (is_wanted) wanted.emplace_back(device, std::move(*state));
  }

  const analytics::Question question{request.eol_threshold_pct, since_wall_ms(request)};
  std::vector<Assessed> fleet;
  for (const auto& [device, state] : wanted) {
    const analytics::Analyzer& analyzer = state.analyzer();
    Assessed each{device, analyzer.identity(), {}, analyzer.health(question)};
    if (const auto last = analyzer.last_sample()) each.last_wall_ms = last->wall_ms;
    each.life = analyzer.remaining_life(
        question, models[{device.simulated, each.identity.model}].peers_of(device.id));
    fleet.push_back(std::move(each));
  }
  std::stable_sort(fleet.begin(), fleet.end(),
                   [](const Assessed& a, const Assessed& b) { return a.urgency() < b.urgency(); });
  return fleet;
}

Answer answer(const Assessed& each, analysis::Entries entries) {
  for (auto& entry : analysis::entries(each.identity)) entries.push_back(std::move(entry));
  entries.push_back(time_entry("last_sample", each.last_wall_ms));
  return {each.device, std::move(entries)};
}

const char* explain(Basis basis) {
  switch (basis) {
    case Basis::kMeasuredCapacity:
      return "charge counted from full to empty";
    case Basis::kDeviceReported:
      return "the device's own figure, unchecked";
    case Basis::kPartialDischarge:
      return "partial discharges, scaled by the device's state of charge";
    case Basis::kRuntime:
      return "how long a charge lasts (no current sensor; assumes a steady load)";
    case Basis::kDrain:
      return "the remaining charge and the mean current";
    case Basis::kStateOfCharge:
      return "the device's state of charge";
    case Basis::kVoltage:
      return "the voltage alone, which is rough";
    case Basis::kNone:
      break;
  }
  return "-";
}

std::string describe(const analytics::Identity& identity) {
  if (!identity.chemistry) return "unknown";
  const bool vague =
      identity.chemistry_inferred && identity.chemistry == analytics::Chemistry::kLipo;
  std::string text(vague ? "lithium-ion" : name(*identity.chemistry));
  if (identity.series > 1) text += fmt::format(" {}S", identity.series.value_or(1));
  if (identity.chemistry_inferred) text += " (inferred from the voltage)";
  if (identity.rated_mah) text += ", " + show(identity.rated_mah, 0, " mAh");
  if (identity.rating_inferred) text += " (inferred from the first capacities)";
  return text;
}

Table::Cell status_cell(HealthStatus status) {
  constexpr Tone kTones[] = {Tone::kPlain, Tone::kGood, Tone::kWarning, Tone::kBad};
  return {words(name(status)), kTones[static_cast<size_t>(status)]};
}

std::string health_text(const Assessed& each) {
  if (each.primary() && each.health.score) return show(each.health.score, 0, "% left");
  return show(each.health.soh_pct, 1, "%");
}

std::string trend_text(const analytics::Health& health) {
  return std::string(health.trend ? name(*health.trend) : "-");
}

std::string basis_text(Basis basis) {
  return basis == Basis::kNone ? "-" : words(name(basis));
}

Table::Cell when(const Assessed& each, const Request& request) {
  if (each.life.status == LifeStatus::kEndOfLife) return {"now", Tone::kBad};
  const auto end = each.end_wall_ms();
  if (!end) return each.life.status == LifeStatus::kNoFade ? "no fade yet" : "not enough data";
  const double days = static_cast<double>(*end - request.now_wall_ms) / kMsPerDay;
  return {format_time(*end).substr(0, 10), days < kSoonDays ? Tone::kWarning : Tone::kGood};
}

std::string range_text(const std::optional<analytics::Estimate>& estimate, bool forecast) {
  if (!estimate) return "-";
  const int decimals = estimate->high < 10 && forecast ? 1 : 0;
  std::string value = show(estimate->value, decimals);
  if (!forecast) return value;
  return fmt::format("{} ({} to {})", value, show(estimate->low, decimals),
                     show(estimate->high, decimals));
}

/// What is missing or assumed, under a table of the fleet.
std::string notes(const std::vector<Assessed>& fleet, const auto& needs) {
  std::string text;
  for (const Assessed& each : fleet) {
    const std::string device = printable(each.device.name);
    if (!needs(each).empty()) text += fmt::format("{} needs {}.\n", device, needs(each));
  }
  if (std::any_of(fleet.begin(), fleet.end(),
                  [](const Assessed& each) { return each.identity.rating_inferred; })) {
    text +=
        "* Against a rating inferred from its first capacities. Set rated_mah if it was not new.\n";
  }
  return text.empty() ? text : '\n' + text;
}

std::string marked_health(const Assessed& each) {
  return health_text(each) + (each.identity.rating_inferred ? "*" : "");
}

/// The rows that end the report on one device.
std::string finish(Table& table, const Assessed& each, Basis basis, const std::string& needs,
                   bool colour) {
  if (basis != Basis::kNone) table.add({"Basis", explain(basis)});
  if (!needs.empty()) table.add({"Needs", needs});
  table.add({"Battery", describe(each.identity)});
  if (each.last_wall_ms) table.add({"Last sample", show_time(*each.last_wall_ms) + " UTC"});
  return table.render(colour);
}

std::string one_health(const Assessed& each, const Request& request) {
  const analytics::Health& health = each.health;
  Table table;
  table.add({"Device", label(each.device)});
  table.add({"Status", status_cell(health.status)});
  if (health.score) table.add({each.primary() ? "Charge" : "Health", health_text(each)});
  if (health.capacity_mah) table.add({"Capacity", show(health.capacity_mah, 0, " mAh")});
  if (health.device_soh_pct) table.add({"Device says", show(health.device_soh_pct, 1, "%")});
  if (health.trend) table.add({"Trend", trend_text(health)});
  if (each.life.status != LifeStatus::kNotEnoughData) table.add({"Replace", when(each, request)});
  return finish(table, each, health.basis, health.needs, request.colour);
}

std::string one_rul(const Assessed& each, const Request& request) {
  const analytics::RemainingLife& life = each.life;
  const bool forecast = life.status == LifeStatus::kOk;
  Table table;
  table.add({"Device", label(each.device)});
  table.add({"Replace", when(each, request)});
  if (each.primary()) {
    table.add({"Charge", health_text(each)});
  } else if (life.current_health) {
    table.add({"Health", fmt::format("{} after {} cycles; life ends at {:g}%", health_text(each),
                                     show(life.current_cycles, 0), request.eol_threshold_pct)});
  }
  if (forecast && life.remaining_cycles) table.add({"Cycles left", show(life.remaining_cycles, 0)});
  if (forecast) table.add({"Days left", range_text(life.remaining_days, true)});
  if (life.cycles_at_eol) {
    table.add(
        {forecast ? "Ends at cycle" : "Ended at cycle", range_text(life.cycles_at_eol, forecast)});
  }
  if (life.peers > 0) {
    table.add(
        {"Learned from", fmt::format("{} more of model {}", life.peers, each.identity.model)});
  }
  return finish(table, each, life.basis, life.needs, request.colour) +
         (forecast ? "\nRanges are 80% intervals.\n" : "");
}

}  // namespace

Result<std::string> health(Source& source, const Request& request) {
  const auto fleet = assess(source, request);
  if (!fleet) return fleet.error();
  if (request.json) {
    std::vector<Answer> answers;
    for (const Assessed& each : *fleet)
      answers.push_back(answer(each, analysis::entries(each.health)));
    return to_json(answers, request);
  }
  if (fleet->empty()) return std::string(kNoDevices);
  if (request.device) return one_health(fleet->front(), request);

  Table table({"DEVICE", "STATUS", ">HEALTH", ">CAPACITY", "TREND", "REPLACE", "BASIS"});
  for (const Assessed& each : *fleet) {
    table.add({label(each.device), status_cell(each.health.status), marked_health(each),
               show(each.health.capacity_mah, 0, " mAh"), trend_text(each.health),
               when(each, request), basis_text(each.health.basis)});
  }
  return table.render(request.colour) +
         notes(*fleet, [](const Assessed& each) { return each.health.needs; });
}

Result<std::string> rul(Source& source, const Request& request) {
  const auto fleet = assess(source, request);
  if (!fleet) return fleet.error();
  if (request.json) {
    std::vector<Answer> answers;
    for (const Assessed& each : *fleet) {
      auto entries = analysis::entries(each.life, request.eol_threshold_pct);
      entries.push_back(time_entry("eol_time", each.end_wall_ms()));
      answers.push_back(answer(each, std::move(entries)));
    }
    return to_json(answers, request);
  }
  if (fleet->empty()) return std::string(kNoDevices);
  if (request.device) return one_rul(fleet->front(), request);

  Table table({"DEVICE", "REPLACE", ">DAYS LEFT (80% RANGE)", ">CYCLES LEFT", ">CYCLES", ">HEALTH",
               "BASIS"});
  for (const Assessed& each : *fleet) {
    const analytics::RemainingLife& life = each.life;
    table.add({label(each.device), when(each, request),
               range_text(life.remaining_days, life.status == LifeStatus::kOk),
               show(life.remaining_cycles, 0), show(life.current_cycles, 0), marked_health(each),
               basis_text(life.basis)});
  }
  return table.render(request.colour) +
         notes(*fleet, [](const Assessed& each) { return each.life.needs; });
}

}  // namespace gaugeway::query
