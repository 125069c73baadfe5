#pragma once

#include <memory>

#include "config/config.hpp"
#include "query/source.hpp"
#include "store/reader.hpp"

namespace gaugeway::query {

/// The local store, as the queries see it. A battery is what the daemon last recorded, under
/// whatever `config` says of it. `config` must outlive this.
class StoreSource : public Source {
 public:
  StoreSource(std::unique_ptr<store::Reader> reader, const config::Config& config)
      : reader_(std::move(reader)), config_(config) {}

  Result<std::vector<Device>> devices() override;
  Result<analysis::DeviceAnalysis> analysis(const Device& device) override;
  Result<std::vector<Finding>> findings(const Device& device, std::string_view kind,
                                        int64_t since_wall_ms) override;

  store::Reader& reader() { return *reader_; }

 private:
  std::unique_ptr<store::Reader> reader_;
  const config::Config& config_;
};

}  // namespace gaugeway::query
