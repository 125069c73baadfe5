#include "query/wording.hpp"

#include <algorithm>
#include <map>

#include "base/text.hpp"

namespace gaugeway::query {
namespace {

using analytics::Basis;
using analytics::LifeStatus;
using Tone = Table::Tone;

constexpr size_t kMostNamesInNote = 3;

const char* explain(Basis basis) {
  switch (basis) {
    case Basis::kMeasuredCapacity:
      return "capacity measured from full to empty";
    case Basis::kDeviceReported:
      return "the device's own figure, unchecked";
    case Basis::kPartialDischarge:
      return "partial discharges, matched to its own complete ones";
    case Basis::kMeasuredCharge:
      return "charge counted from empty to full";
    case Basis::kGaugeScaled:
      return "partial discharges, scaled by the device's state of charge";
    case Basis::kRelativeCapacity:
      return "partial discharges, against the first (assumes it held its rating then)";
    case Basis::kResistance:
      return "the rise in its internal resistance alone";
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
  std::string text = "unknown chemistry";
  if (identity.chemistry) {
    const bool vague =
        identity.chemistry_inferred && identity.chemistry == analytics::Chemistry::kLipo;
    text = vague ? "lithium-ion" : name(*identity.chemistry);
  }
  if (identity.series > 1) text += fmt::format(" {}S", identity.series.value_or(1));
  if (identity.chemistry_inferred) text += " (inferred from the voltage)";
  if (identity.rated_mah) text += ", " + show(identity.rated_mah, 0, " mAh");
  if (identity.rating_inferred) text += " (inferred from the first capacities)";
  return text;
}

bool due_soon(const Assessed& each, const Request& request) {
  return each.end_wall_ms().value_or(INT64_MAX) <
         request.now_wall_ms + request.replace_within.count();
}

std::string next_steps(const Assessed& each, const Request& request) {
  std::string text;
  const auto since = since_wall_ms(request);
  if (since && each.life.status == LifeStatus::kNotEnoughData) {
    text += fmt::format("Only the last {} was considered; `--window all` uses everything.\n",
                        format_duration(request.window.value_or(Millis{0})));
  }
  if (each.identity.rating_inferred) {
    text +=
        "The rating is a guess that takes the battery for new when first seen. For health\n"
        "against its label, add `--rated-mah N`.\n";
  }
  if (each.has_forecast() && each.life.cycles_at_eol && each.life.peers == 0) {
    text += "Older cells of the same `--model` would sharpen the forecast: import their logs.\n";
  }
  return text.empty() ? text : '\n' + text;
}

}  // namespace

std::string health_text(const Assessed& each, bool marked) {
  if (each.primary() && each.health.score) return show(each.health.score, 0, "% left");
  const bool mark = marked && each.identity.rating_inferred && each.health.soh_pct;
  return show(each.health.soh_pct, 1, mark ? "%*" : "%");
}

std::string basis_text(Basis basis) {
  return basis == Basis::kNone ? "-" : words(name(basis));
}

Table::Cell when(const Assessed& each, const Request& request) {
  if (each.worn_out()) return {"now", Tone::kBad};
  if (each.overdue(request.now_wall_ms)) return {"check now", Tone::kWarning};
  if (const auto end = each.end_wall_ms()) {
    return {show_date(*end), due_soon(each, request) ? Tone::kWarning : Tone::kGood};
  }
  if (each.has_forecast()) return "in " + counted(each.life.remaining_cycles.value_or(0), "cycle");
  return each.life.status == LifeStatus::kNoFade ? "no fade yet" : "not enough data";
}

std::string fleet_verdict(const std::vector<Assessed>& fleet, const Request& request) {
  const Assessed& first = fleet.front();
  const std::string name = printable(label(first.device));
  if (const auto now = std::ranges::count_if(fleet, &Assessed::worn_out); now > 0) {
    if (now == 1) return fmt::format("Replace {} now.\n\n", name);
    return fmt::format("Replace {} batteries now, starting with {}.\n\n", now, name);
  }
  if (first.overdue(request.now_wall_ms)) return fmt::format("Check {} now.\n\n", name);
  if (first.has_forecast()) {
    return fmt::format("Replace {} first, {}{}.\n\n", name, first.end_wall_ms() ? "around " : "",
                       when(first, request).text);
  }
  if (!first.health.score) return "There is not enough data yet to say which to replace.\n\n";
  return fmt::format("None is known to need replacing yet. Watch {} first.\n\n", name);
}

std::string notes(const std::vector<Assessed>& fleet, const Request& request,
                  const std::string& (*needs)(const Assessed&)) {
  std::map<std::string, std::vector<std::string>> names_by_need;
  bool overdue = false;
  bool inferred = false;
  for (const Assessed& each : fleet) {
    if (!needs(each).empty()) names_by_need[needs(each)].push_back(printable(each.device.name));
    overdue = overdue || each.overdue(request.now_wall_ms);
    inferred = inferred || health_text(each, true).ends_with('*');
  }
  std::string text;
  for (const auto& [need, names] : names_by_need) {
    const size_t shown = std::min(names.size(), kMostNamesInNote);
    for (size_t i = 0; i < shown; ++i) text += (i == 0 ? "" : ", ") + names[i];
    if (shown < names.size()) text += fmt::format(" and {} more", names.size() - shown);
    text += fmt::format(" {} {}.\n", names.size() == 1 ? "needs" : "need", need);
  }
  if (overdue) {
    text += "Check now: no sample has come for longer than the life that it had left.\n";
  }
  if (inferred) {
    text +=
        "* Against a rating inferred from its first capacities. Set rated_mah if it was not new.\n";
  }
  return text.empty() ? text : '\n' + text;
}

std::string one_device(const std::string& verdict, Table table, const Assessed& each, Basis basis,
                       const Request& request) {
  if (basis != Basis::kNone) table.add({"Basis", explain(basis)});
  table.add({"Battery", describe(each.identity)});
  if (each.last_wall_ms) table.add({"Last sample", show_time(*each.last_wall_ms) + " UTC"});
  return verdict + '\n' + table.render(request.colour) + next_steps(each, request);
}

}  // namespace gaugeway::query
