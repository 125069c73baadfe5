#pragma once

#include "query/store_source.hpp"

namespace gaugeway::cli {

/// Says on standard error if there is no store yet.
Result<std::unique_ptr<query::StoreSource>> open_local_store(const config::Config& config);

}  // namespace gaugeway::cli
