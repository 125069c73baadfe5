// `cycles` and `anomalies`.

#include <algorithm>
#include <cmath>
#include <functional>

#include "analysis/outliers.hpp"
#include "base/table.hpp"
#include "query/answer.hpp"

namespace gaugeway::query {
namespace {

using analysis::field;

constexpr size_t kMostCycleRows = 20;
constexpr size_t kMostAnomalyRows = 50;

/// One device's findings of one kind within the window, oldest first.
struct Listing {
  Device device;
  analysis::DeviceAnalysis state;
  std::vector<Finding> findings;
  /// How many ended before the window; empty if the source did not look.
  std::optional<int64_t> earlier;
  std::optional<int64_t> latest_earlier_wall_ms;
};

void apply_window(Listing& listing, int64_t since_wall_ms) {
  listing.earlier = std::erase_if(listing.findings, [&](const Finding& finding) {
    if (!finding.end || finding.end->wall_ms >= since_wall_ms) return false;
    listing.latest_earlier_wall_ms = finding.start.wall_ms;
    return true;
  });
}

/// Adds what the analytics know to be going on, in place of any older word of it.
void update(std::vector<Finding>& findings, const Finding& latest) {
  std::erase_if(findings, [&latest](const Finding& stored) {
    return stored.type == latest.type && stored.start.clock_ms == latest.start.clock_ms;
  });
  const auto later = std::find_if(
      findings.begin(), findings.end(),
      [&latest](const Finding& stored) { return stored.start.clock_ms > latest.start.clock_ms; });
  findings.insert(later, latest);
}

/// Visits the chosen devices one at a time, because a fleet has many cycles.
Status list_each(Source& source, const Request& request, std::string_view kind,
                 const std::function<void(Listing&)>& visit) {
  const auto all = source.devices();
  if (!all) return all.error();
  const auto chosen = select(*all, request.device);
  if (!chosen) return chosen.error();
  for (const Device& device : *chosen) {
    auto state = source.analysis(device);
    if (!state) return state.error();
    // Only of anomalies does the answer say how many lie before the window.
    const auto since = kind == analysis::kAnomaly ? std::nullopt : since_wall_ms(request);
    auto findings = source.findings(device, kind, since.value_or(INT64_MIN));
    if (!findings) return findings.error();
    Listing listing{device, std::move(*state), std::move(*findings)};
    apply_window(listing, since_wall_ms(request).value_or(INT64_MIN));
    if (!source.sees_all_history()) listing.earlier.reset();
    visit(listing);
  }
  return {};
}

/// Compares each listed cell with its model, as no daemon may have done since an import.
Status add_outliers(Source& source, std::vector<Listing>& listings) {
  const auto has_faded = [](const Listing& each) {
    return !each.state.analyzer().fade_curve().empty();
  };
  if (std::none_of(listings.begin(), listings.end(), has_faded)) return {};
  const auto all = source.devices();
  if (!all) return all.error();
  analysis::Outliers outliers;
  for (const Device& device : *all) {
    const auto take = [&](const analysis::DeviceAnalysis& state) {
      outliers.update(device.id, device.simulated, device.battery.limits, state.analyzer());
    };
    const auto listed =
        std::find_if(listings.begin(), listings.end(),
                     [&device](const Listing& each) { return each.device.id == device.id; });
    if (listed != listings.end()) {
      take(listed->state);
    } else if (may_be_of_model(device, listings.front().state.analyzer().identity().model)) {
      if (const auto state = source.analysis(device)) take(*state);
    }
  }
  for (Listing& listing : listings) {
    const auto open = analysis::find_open(listing.findings, analytics::AnomalyType::kModelOutlier);
    if (const auto news = outliers.review(listing.device.id, open)) update(listing.findings, *news);
  }
  return {};
}

std::optional<double> duration_s(const Finding& finding) {
  if (!finding.end) return std::nullopt;
  return (static_cast<double>(finding.end->clock_ms) -
          static_cast<double>(finding.start.clock_ms)) /
         1000;
}

std::string show_duration(std::optional<double> seconds) {
  if (!seconds) return "-";
  return format_duration(Millis(std::llround(std::clamp(*seconds, 0.0, 1e12) * 1000)));
}

/// Empty for a row of a table of capacities, which ends as it starts.
std::optional<double> lasted_s(const Finding& cycle) {
  const auto seconds = duration_s(cycle);
  return seconds > 0 ? seconds : std::nullopt;
}

/// False for a row of a table that had no times: its own only keeps the order.
bool is_timed(const Finding& finding) {
  return field<bool>(finding, "timed").value_or(true);
}

std::string show_start(const Finding& cycle) {
  return is_timed(cycle) ? show_time(cycle.start.wall_ms) : "-";
}

/// Its times, and then each of `fields`, known or not.
analysis::Entries item(const Finding& finding, const analysis::Entries& fields) {
  analysis::Entries entries = {time_entry("start", finding.start.wall_ms), {"end"}, {"duration_s"}};
  if (finding.end) entries[1] = time_entry("end", finding.end->wall_ms);
  if (const auto seconds = duration_s(finding)) entries[2].value = *seconds;
  if (!is_timed(finding)) entries = {{"start"}, {"end"}, {"duration_s"}};
  for (const analysis::Entry& wanted : fields) {
    entries.push_back({wanted.name});
    for (const Field& each : finding.fields) {
      if (each.name == wanted.name) entries.back().value = each.value;
    }
  }
  return entries;
}

struct Discharges {
  Device device;
  std::vector<Finding> findings;
  bool last_in_progress = false;
  analytics::CycleTotals totals;
};

analytics::CycleTotals add_up(const std::vector<Finding>& findings,
                              std::optional<double> rated_mah) {
  analytics::CycleTotals totals{static_cast<int64_t>(findings.size())};
  double depths = 0;
  for (const Finding& finding : findings) {
    depths += field<double>(finding, "depth_pct").value_or(0) / 100;
    if (const auto mah = field<double>(finding, "discharge_mah")) {
      totals.discharged_mah = totals.discharged_mah.value_or(0) + *mah;
    }
  }
  if (!totals.discharged_mah) {
    totals.equivalent_full_cycles = depths;
  } else if (rated_mah) {
    totals.equivalent_full_cycles = *totals.discharged_mah / *rated_mah;
  }
  return totals;
}

Discharges discharges(Listing& listing, const Request& request) {
  const analytics::Analyzer& analyzer = listing.state.analyzer();
  Discharges out{listing.device, std::move(listing.findings)};
  std::erase_if(out.findings, [](const Finding& finding) {
    return field<std::string>(finding, "phase") != "discharge";
  });
  const auto cycle = analyzer.cycle_in_progress();
  if (cycle && cycle->phase == analytics::Phase::kDischarge &&
      cycle->end.wall_ms >= since_wall_ms(request).value_or(INT64_MIN)) {
    update(out.findings, analysis::to_finding(*cycle));
    out.last_in_progress = true;
  }
  out.totals =
      request.window ? add_up(out.findings, analyzer.identity().rated_mah) : analyzer.totals();
  return out;
}

analysis::Entry rounded(std::string_view name, std::optional<double> value) {
  if (!value) return {name};
  return {name, std::round(*value * 1000) / 1000};
}

Answer cycles_answer(const Discharges& each) {
  Answer answer{each.device,
                {{"total_cycles", each.totals.discharges},
                 rounded("equivalent_full_cycles", each.totals.equivalent_full_cycles),
                 rounded("discharged_mah", each.totals.discharged_mah)},
                "cycles"};
  const analysis::Entries fields = analysis::entries(analytics::Cycle{});
  for (const Finding& finding : each.findings) {
    answer.list.push_back(item(finding, fields));
    answer.list.back().push_back(
        {"in_progress", each.last_in_progress && &finding == &each.findings.back()});
  }
  return answer;
}

const char* extent(const Discharges& each, const Finding& finding) {
  if (each.last_in_progress && &finding == &each.findings.back()) return "in progress";
  if (field<bool>(finding, "complete") == true) return "complete";
  return field<bool>(finding, "interrupted") == true ? "has a gap" : "partial";
}

std::string left_out(size_t rows, size_t most) {
  if (rows <= most) return "";
  return fmt::format("\nShowing {} of {}; --json lists them all.\n", most, rows);
}

std::string one_device_cycles(const Discharges& each, bool colour) {
  Table summary;
  summary.add({"Device", label(each.device)});
  summary.add({"Discharges", std::to_string(each.totals.discharges)});
  summary.add({"Equivalent full cycles", show(each.totals.equivalent_full_cycles, 1)});
  if (each.findings.empty()) return summary.render(colour);

  Table table(
      {">NO.", "START (UTC)", ">RESTED", ">LASTED", ">mAh", ">Wh", ">DEPTH", ">MAX °C", "EXTENT"});
  const size_t rows = each.findings.size();
  for (size_t i = rows - std::min(rows, kMostCycleRows); i < rows; ++i) {
    const Finding& finding = each.findings[i];
    table.add({std::to_string(field<int64_t>(finding, "number").value_or(0)), show_start(finding),
               show_duration(field<double>(finding, "rest_before_s")),
               show_duration(lasted_s(finding)), show(field<double>(finding, "discharge_mah"), 1),
               show(field<double>(finding, "discharge_wh"), 3),
               show(field<double>(finding, "depth_pct"), 0, "%"),
               show(field<double>(finding, "temperature_max_c"), 1), extent(each, finding)});
  }
  return summary.render(colour) + '\n' + table.render(colour) + left_out(rows, kMostCycleRows);
}

std::string fleet_cycles(const std::vector<Discharges>& fleet, bool colour) {
  Table table({"DEVICE", ">DISCHARGES", ">EQUIVALENT FULL", "LATEST (UTC)", ">mAh", "EXTENT"});
  for (const Discharges& each : fleet) {
    std::vector<Table::Cell> row = {label(each.device), std::to_string(each.totals.discharges),
                                    show(each.totals.equivalent_full_cycles, 1)};
    if (!each.findings.empty()) {
      const Finding& last = each.findings.back();
      row.insert(row.end(), {show_start(last), show(field<double>(last, "discharge_mah"), 1),
                             extent(each, last)});
    }
    table.add(std::move(row));
  }
  return table.render(colour);
}

Answer anomalies_answer(const Listing& listing) {
  Answer answer{listing.device, {{"before_window"}}, "anomalies"};
  if (listing.earlier) answer.entries[0].value = *listing.earlier;
  const analysis::Entries fields = analysis::entries(analytics::Anomaly{});
  for (const Finding& finding : listing.findings) {
    auto& entries = answer.list.emplace_back(item(finding, fields));
    entries.insert(entries.begin(), {"type", finding.type});
  }
  return answer;
}

/// What the window hides. Empty if it hides nothing.
std::string beyond_window(const std::vector<Listing>& listings) {
  int64_t earlier = 0;
  std::optional<int64_t> latest_wall_ms;
  for (const Listing& listing : listings) {
    if (!listing.earlier) return "Nothing earlier was read: `--window all` looks further back.\n";
    earlier += *listing.earlier;
    latest_wall_ms = std::max(latest_wall_ms, listing.latest_earlier_wall_ms);
  }
  if (!latest_wall_ms) return "";
  return fmt::format("{} before the window, the latest on {}: `--window all` lists {}.\n",
                     earlier == 1 ? "1 anomaly lies" : fmt::format("{} anomalies lie", earlier),
                     show_date(*latest_wall_ms), earlier == 1 ? "it" : "them");
}

std::string none_found(const std::vector<Listing>& listings, const Request& request) {
  const std::string hidden = beyond_window(listings);
  const auto since = since_wall_ms(request).value_or(INT64_MIN);
  const bool heard = std::ranges::any_of(listings, [&](const Listing& listing) {
    const auto last = listing.state.analyzer().last_sample();
    return last && (hidden.empty() || last->wall_ms >= since);
  });
  if (hidden.empty())
    return heard ? "No anomalies.\n" : "No samples yet, so nothing was checked.\n";
  return fmt::format("{} in the last {}.\n{}", heard ? "Nothing was raised" : "No sample came",
                     format_duration(request.window.value_or(Millis{0})), hidden);
}

std::string anomalies_table(const std::vector<Listing>& listings, const Request& request) {
  std::vector<std::pair<const Device*, const Finding*>> rows;
  for (const Listing& listing : listings) {
    for (const Finding& finding : listing.findings) rows.emplace_back(&listing.device, &finding);
  }
  if (rows.empty()) return none_found(listings, request);
  // What is going on now comes first, and then the newest.
  std::stable_sort(rows.begin(), rows.end(), [](const auto& a, const auto& b) {
    return std::pair(!a.second->end, a.second->start.wall_ms) >
           std::pair(!b.second->end, b.second->start.wall_ms);
  });
  Table table({"DEVICE", "START (UTC)", ">LASTED", "SEVERITY", "TYPE", "MESSAGE"});
  for (size_t i = 0; i < rows.size() && i < kMostAnomalyRows; ++i) {
    const Finding& finding = *rows[i].second;
    const std::string severity = field<std::string>(finding, "severity").value_or("-");
    const auto seconds = duration_s(finding);
    table.add({label(*rows[i].first),
               show_time(finding.start.wall_ms),
               seconds ? show_duration(*seconds) : "ongoing",
               {severity, severity == "critical" ? Table::Tone::kBad : Table::Tone::kWarning},
               finding.type,
               field<std::string>(finding, "message").value_or("")});
  }
  const std::string hidden = beyond_window(listings);
  return table.render(request.colour) + left_out(rows.size(), kMostAnomalyRows) +
         (hidden.empty() ? "" : '\n' + hidden);
}

}  // namespace

Result<std::string> cycles(Source& source, const Request& request) {
  JsonAnswers json(request);
  std::vector<Discharges> fleet;
  const Status status = list_each(source, request, analysis::kCycle, [&](Listing& listing) {
    Discharges each = discharges(listing, request);
    if (request.json) return json.add(cycles_answer(each));
    // The fleet's table shows only the latest.
    if (!request.device && !each.findings.empty())
      each.findings = std::vector{each.findings.back()};
    fleet.push_back(std::move(each));
  });
  if (!status) return status.error();
  if (request.json) return json.finish();
  if (fleet.empty()) return std::string(kNoDevices);
  return request.device ? one_device_cycles(fleet.front(), request.colour)
                        : fleet_cycles(fleet, request.colour);
}

Result<std::string> anomalies(Source& source, const Request& request) {
  std::vector<Listing> listings;
  Status status = list_each(source, request, analysis::kAnomaly, [&listings](Listing& listing) {
    for (const auto& open : listing.state.analyzer().open_anomalies()) {
      update(listing.findings, analysis::to_finding(open));
    }
    listings.push_back(std::move(listing));
  });
  if (status) status = add_outliers(source, listings);
  if (!status) return status.error();
  if (request.json) {
    JsonAnswers json(request);
    for (const Listing& listing : listings) json.add(anomalies_answer(listing));
    return json.finish();
  }
  if (listings.empty()) return std::string(kNoDevices);
  return anomalies_table(listings, request);
}

}  // namespace gaugeway::query
