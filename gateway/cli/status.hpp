#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>

#include "base/result.hpp"

namespace gaugeway::cli {

/// The object of `status --json`: from the daemon if one runs on this store, else from the store.
Result<nlohmann::ordered_json> fetch_status(const std::filesystem::path& data_dir);

}  // namespace gaugeway::cli
