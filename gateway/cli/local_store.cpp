#include "cli/local_store.hpp"

#include "cli/output.hpp"

namespace gaugeway::cli {

Result<std::unique_ptr<query::StoreSource>> open_local_store(const config::Config& config) {
  auto reader = store::Reader::open(config.data_dir);
  if (!reader) return reader.error();
  if (std::error_code ignored; !std::filesystem::exists((*reader)->file(), ignored)) {
    note(fmt::format("there is no store in {} yet", config.data_dir.string()));
  }
  return std::make_unique<query::StoreSource>(std::move(*reader), config);
}

}  // namespace gaugeway::cli
