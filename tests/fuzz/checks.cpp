#include "fuzz/checks.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/findings.hpp"
#include "analytics/rig.hpp"
#include "base/text.hpp"
#include "sinks/line_protocol.hpp"

namespace gaugeway::fuzz {

bool check_refusal(std::string_view message) {
  REQUIRE(!message.empty() && printable(message, SIZE_MAX) == message);
  return false;
}

void check_finding(const Finding& finding) {
  for (const Field& field : finding.fields) {
    const double* number = std::get_if<double>(&field.value);
    REQUIRE(number == nullptr || std::isfinite(*number));
  }
  std::string line;
  sinks::append_line(line, "cell", finding);
  REQUIRE(line.empty() || line.find('\n') == line.size() - 1);
}

void check_answers(const analytics::Analyzer& analyzer) {
  const analytics::Health health = analyzer.health();
  const analytics::RemainingLife life = analyzer.remaining_life();
  const double score = health.score.value_or(0);
  REQUIRE(score >= 0 && score <= 100);
  REQUIRE(life.remaining_days.value_or(analytics::Estimate{}).value >= 0);
  for (const auto& entries : {analysis::entries(health), analysis::entries(life, 80),
                              analysis::entries(analyzer.identity())}) {
    check_finding({.kind = "health", .fields = analysis::known(entries)});
  }
  for (const auto& anomaly : analyzer.open_anomalies())
    check_finding(analysis::to_finding(anomaly));
  if (const auto cycle = analyzer.cycle_in_progress()) check_finding(analysis::to_finding(*cycle));
  REQUIRE(analyzer.totals().discharges >= 0);
  analyzer.fade_curve();
}

std::vector<Record> cycling(int cycles) {
  std::vector<Record> records;
  analytics::Script script([&records](const analytics::Sample& sample) {
    records.push_back({sample, 4, static_cast<uint32_t>(sample.at.clock_ms)});
  });
  script.interval_s = 300;
  for (int i = 0; i < cycles; ++i) script.cycle(1000 - 10 * i);
  return records;
}

protocol::Packet to_packet(const Record& record) {
  const analytics::Sample& sample = record.sample;
  return {.version = 4,
          .uptime_ms = record.uptime_ms.value_or(0),
          .voltage_mv = sample.voltage_mv.value_or(0),
          .temperature_centi_c = sample.temperature_centi_c.value_or(0),
          .soc_centi_pct = 5000,
          .current_centi_ma = sample.current_centi_ma.value_or(0),
          .charge_centi_mah = 50'000,
          .soh_centi_pct = 9800};
}

}  // namespace gaugeway::fuzz
