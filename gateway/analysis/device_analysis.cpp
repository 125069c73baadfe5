#include "analysis/device_analysis.hpp"

#include "analysis/findings.hpp"

namespace gaugeway::analysis {

struct DeviceAnalysis::State {
  analytics::Analyzer analyzer;
  analytics::Question question;
};

DeviceAnalysis::DeviceAnalysis(const analytics::Battery& battery, double eol_threshold_pct)
    : state_(std::make_unique<State>(State{analytics::Analyzer(battery), {eol_threshold_pct}})) {}

DeviceAnalysis::DeviceAnalysis(DeviceAnalysis&&) noexcept = default;
DeviceAnalysis& DeviceAnalysis::operator=(DeviceAnalysis&&) noexcept = default;
DeviceAnalysis::~DeviceAnalysis() = default;

std::optional<DeviceAnalysis> DeviceAnalysis::restore(std::span<const uint8_t> state,
                                                      const analytics::Battery& battery,
                                                      double eol_threshold_pct) {
  auto analyzer = analytics::Analyzer::restore(state, battery);
  if (!analyzer) return std::nullopt;
  DeviceAnalysis analysis(battery, eol_threshold_pct);
  analysis.state_->analyzer = std::move(*analyzer);
  return analysis;
}

std::vector<uint8_t> DeviceAnalysis::save() const {
  return state_->analyzer.save();
}

void DeviceAnalysis::add(const analytics::Sample& sample, std::vector<Finding>& findings) {
  analytics::Analyzer& analyzer = state_->analyzer;
  const analytics::Events events = analyzer.add(sample);
  if (events.cycle) findings.push_back(to_finding(*events.cycle));
  for (const auto& anomaly : events.anomalies) findings.push_back(to_finding(anomaly));
  if (events.assess) record_assessment(sample.at, findings);
}

void DeviceAnalysis::add(const Capacity& row, bool assess, std::vector<Finding>& findings) {
  std::vector<analytics::Anomaly> anomalies;
  if (!state_->analyzer.add_capacity(row.at, row.cycle, row.mah, &anomalies)) return;
  findings.push_back(to_finding(analytics::Cycle{.number = row.cycle,
                                                 .start = row.at,
                                                 .end = row.at,
                                                 .charge_mah = row.mah,
                                                 .complete = true}));
  if (!row.timed) findings.back().fields.push_back({"timed", false});
  for (const auto& anomaly : anomalies) findings.push_back(to_finding(anomaly));
  if (assess) record_assessment(row.at, findings);
}

void DeviceAnalysis::record_assessment(analytics::Moment at, std::vector<Finding>& findings) const {
  const analytics::Analyzer& analyzer = state_->analyzer;
  const analytics::Question& question = state_->question;
  const auto health = analyzer.health(question);
  if (health.status != analytics::HealthStatus::kNotEnoughData) {
    Entries all = entries(health);
    for (Entry& entry : entries(analyzer.identity())) all.push_back(std::move(entry));
    findings.push_back({std::string(kHealth), "", at, {}, known(all)});
  }
  const auto life = analyzer.remaining_life(question);
  if (life.status != analytics::LifeStatus::kNotEnoughData) {
    findings.push_back(
        {std::string(kRul), "", at, {}, known(entries(life, question.eol_threshold_pct))});
  }
}

void DeviceAnalysis::restamp(int64_t from_clock_ms, int64_t step_ms) {
  state_->analyzer.restamp(from_clock_ms, step_ms);
}

const analytics::Analyzer& DeviceAnalysis::analyzer() const {
  return state_->analyzer;
}

}  // namespace gaugeway::analysis
