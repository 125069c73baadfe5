#pragma once

#include <filesystem>
#include <string>

#include "base/result.hpp"

namespace gaugeway::config {

/// Reads a small file whole, as `text::Lines` decodes it, with "\n" for each line end. The error
/// gives the cause and the remedy, but neither the path nor any content.
Result<std::string> read_text_file(const std::filesystem::path& path, size_t max_bytes,
                                   size_t max_line_bytes = SIZE_MAX);

}  // namespace gaugeway::config
