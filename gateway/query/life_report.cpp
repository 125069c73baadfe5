// `rul`.

#include <algorithm>

#include "base/text.hpp"
#include "query/wording.hpp"

namespace gaugeway::query {
namespace {

using analytics::Estimate;
using analytics::LifeStatus;

std::string range_text(const std::optional<Estimate>& estimate) {
  if (!estimate) return "-";
  const int decimals = estimate->high < 10 ? 1 : 0;
  return fmt::format("{} ({} to {})", show(estimate->value, decimals),
                     show(estimate->low, decimals), show(estimate->high, decimals));
}

std::optional<Estimate> days_left(const Assessed& each) {
  return each.has_forecast() ? each.life.remaining_days : std::nullopt;
}

std::optional<Estimate> cycles_left(const Assessed& each) {
  const analytics::RemainingLife& life = each.life;
  if (!each.has_forecast() || !life.remaining_cycles || !life.cycles_at_eol) return std::nullopt;
  const double spent = life.cycles_at_eol->value - *life.remaining_cycles;
  return Estimate{*life.remaining_cycles, std::max(life.cycles_at_eol->low - spent, 0.0),
                  life.cycles_at_eol->high - spent};
}

std::string worn_out_verdict(const Assessed& each, const std::string& name,
                             const Request& request) {
  if (each.primary()) return fmt::format("Replace {} now: it is nearly or quite empty.\n", name);
  if (each.health.basis == analytics::Basis::kResistance) {
    return fmt::format("Replace {} now: its resistance has risen by {}.\n", name,
                       show(each.health.resistance_rise_pct, 0, "%"));
  }
  const std::string passed = fmt::format("Replace {} now: it has passed its end of life.\n", name);
  if (const auto& end = each.life.cycles_at_eol) {
    return fmt::format("{}It fell below {:g}% of its rating at cycle {:.0f}.\n", passed,
                       request.eol_threshold_pct, end->value);
  }
  return fmt::format("{}It is below {:g}% of its rating.\n", passed, request.eol_threshold_pct);
}

std::string forecast_verdict(const Assessed& each, const std::string& name,
                             const Request& request) {
  const auto cycles = cycles_left(each);
  const std::string left = cycles ? counted(cycles->value, "cycle")
                                  : counted(days_left(each).value_or(Estimate{}).value, "day");
  if (each.overdue(request.now_wall_ms)) {
    return fmt::format(
        "{} had about {} left at its last sample, on {}.\n"
        "If it has been in use since, it is probably due: check it now.\n",
        name, left, show_date(each.last_wall_ms.value_or(0)));
  }
  std::string text = fmt::format("Replace {} in about {}", name, left);
  std::string range;
  if (cycles) range = fmt::format("in {:.0f} to {}", cycles->low, counted(cycles->high, "cycle"));
  if (const auto end = each.end_wall_ms()) {
    text = cycles ? fmt::format("{}, around {} at its recent rate of use", text, show_date(*end))
                  : fmt::format("Replace {} around {}", name, show_date(*end));
    const int64_t low = each.end_wall_ms(&Estimate::low).value_or(*end);
    range += fmt::format("{}between {} and {}", cycles ? ", " : "",
                         low < request.now_wall_ms ? "now" : show_date(low),
                         show_date(each.end_wall_ms(&Estimate::high).value_or(*end)));
  }
  return fmt::format("{}.\nIt is 80% likely to be due {}.\n", text, range);
}

std::string verdict(const Assessed& each, const Request& request) {
  const std::string name = printable(label(each.device));
  if (each.worn_out()) return worn_out_verdict(each, name, request);
  if (each.has_forecast()) return forecast_verdict(each, name, request);
  if (each.life.status == LifeStatus::kNoFade) {
    return fmt::format("{} shows no decline yet, so there is no end to forecast.\n", name);
  }
  return fmt::format("There is not enough data yet to say when to replace {}.\nIt needs {}.\n",
                     name, each.life.needs);
}

std::string one_rul(const Assessed& each, const Request& request) {
  const analytics::RemainingLife& life = each.life;
  Table table;
  if (each.primary()) {
    table.add({"Charge", health_text(each)});
  } else if (life.current_health) {
    const std::string after =
        life.current_cycles ? " after " + counted(*life.current_cycles, "cycle") : "";
    table.add({"Health", fmt::format("{}{}; life ends at {:g}%", health_text(each), after,
                                     request.eol_threshold_pct)});
  }
  if (each.has_forecast() && life.cycles_at_eol) {
    table.add({"Ends at cycle", range_text(life.cycles_at_eol)});
  }
  if (const auto days = days_left(each)) {
    table.add({"Days left", range_text(days) + " from the last sample"});
  }
  if (life.peers > 0) {
    table.add({"Learned from", fmt::format("{} of model {}", counted(life.peers, "other cell"),
                                           each.identity.model)});
  } else if (cycles_left(each)) {
    table.add({"Learned from", "its own fade, and how laboratory cells age"});
  }
  return one_device(verdict(each, request), std::move(table), each, life.basis, request);
}

}  // namespace

Result<std::string> rul(Source& source, const Request& request) {
  const auto fleet = assess(source, request);
  if (!fleet) return fleet.error();
  if (request.json) {
    JsonAnswers json(request);
    for (const Assessed& each : *fleet) {
      const bool overdue = each.overdue(request.now_wall_ms);
      auto entries = analysis::entries(each.life, request.eol_threshold_pct);
      entries.push_back(time_entry("eol_time", overdue ? std::nullopt : each.end_wall_ms()));
      entries.push_back({"overdue", overdue});
      json.add(answer(each, std::move(entries)));
    }
    return json.finish();
  }
  if (fleet->empty()) return std::string(kNoDevices);
  if (request.device) return one_rul(fleet->front(), request);

  Table table({"DEVICE", "REPLACE", ">DAYS LEFT", ">CYCLES LEFT", ">CYCLES", ">HEALTH", "BASIS"});
  for (const Assessed& each : *fleet) {
    table.add({label(each.device), when(each, request), range_text(days_left(each)),
               range_text(cycles_left(each)), show(each.life.current_cycles, 0),
               health_text(each, true), basis_text(each.life.basis)});
  }
  std::string below = notes(
      *fleet, request, [](const Assessed& each) -> auto& { return each.life.needs; });
  if (std::ranges::any_of(*fleet, &Assessed::has_forecast)) {
    below += below.empty() ? "\n" : "";
    below += "What is left counts from the last sample; ranges are 80% intervals.\n";
  }
  return fleet_verdict(*fleet, request) + table.render(request.colour) + below +
         "\n`--device NAME` explains one answer.\n";
}

}  // namespace gaugeway::query
