#pragma once

#include <functional>
#include <map>
#include <memory>
#include <tuple>

#include "gaugeway/analytics/anomaly.hpp"
#include "query/source.hpp"
#include "sinks/history.hpp"

namespace gaugeway::query {

/// A database that any number of gateways write to. The analytics run afresh over its samples.
class InfluxSource final : public Source {
 public:
  struct Options {
    std::optional<int64_t> since_wall_ms;  ///< No earlier sample is read.
    double eol_threshold_pct = 80;
    /// The device of this name, as the settings have it. What they leave out of its battery is
    /// taken from the newest assessment that a gateway wrote.
    std::function<Device(const std::string&)> stated;
  };

  InfluxSource(std::unique_ptr<sinks::History> history, Options options)
      : history_(std::move(history)), options_(std::move(options)) {}

  Result<std::vector<Device>> devices() override;
  Result<analysis::DeviceAnalysis> analysis(const Device& device) override;
  Result<std::vector<Finding>> findings(const Device& device, std::string_view kind,
                                        int64_t since_wall_ms) override;
  bool sees_all_history() const override { return !options_.since_wall_ms; }

 private:
  Status complete(Device& device);
  Status add_capacities(const Device& device, sinks::Period period,
                        analysis::DeviceAnalysis& state);
  Status add_recorded(const Device& device, analytics::AnomalyType type);
  void disprove_silence(int64_t heard_wall_ms);
  void merge_recorded();
  Status keep(const Device& device, std::vector<Finding>& news);

  std::unique_ptr<sinks::History> history_;
  Options options_;
  std::optional<std::vector<Device>> devices_;
  /// The cycles and episodes of one device, the last that was analysed, by type, start and kind.
  std::optional<int64_t> held_id_;
  std::map<std::tuple<std::string, int64_t, std::string>, Finding> held_;
};

}  // namespace gaugeway::query
