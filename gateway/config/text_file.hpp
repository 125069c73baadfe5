#pragma once

#include <filesystem>
#include <string>

#include "base/result.hpp"

namespace gaugeway::config {

/// Reads a small UTF-8 file, dropping a byte-order mark and ending each line with "\n". The error
/// gives the cause and the remedy, but neither the path nor any content.
Result<std::string> read_text_file(const std::filesystem::path& path, size_t max_bytes);

}  // namespace gaugeway::config
