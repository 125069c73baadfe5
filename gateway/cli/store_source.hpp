#pragma once

#include <memory>

#include "config/config.hpp"
#include "query/source.hpp"
#include "store/reader.hpp"

namespace gaugeway::cli {

/// The local store, as the queries see it. A battery is what the daemon last recorded, under
/// whatever `config` says of it.
class StoreSource final : public query::Source {
 public:
  /// Says on standard error if there is no store yet.
  static Result<std::unique_ptr<StoreSource>> open(const config::Config& config);

  Result<std::vector<query::Device>> devices() override;
  Result<analysis::DeviceAnalysis> analysis(const query::Device& device) override;
  Result<std::vector<Finding>> findings(const query::Device& device, std::string_view kind,
                                        int64_t since_wall_ms) override;

  store::Reader& reader() { return *reader_; }

 private:
  StoreSource(std::unique_ptr<store::Reader> reader, const config::Config& config)
      : reader_(std::move(reader)), config_(config) {}

  std::unique_ptr<store::Reader> reader_;
  const config::Config& config_;
};

}  // namespace gaugeway::cli
