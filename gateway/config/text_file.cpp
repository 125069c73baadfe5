#include "config/text_file.hpp"

#include "text/lines.hpp"

namespace gaugeway::config {

Result<std::string> read_text_file(const std::filesystem::path& path, size_t max_bytes,
                                   size_t max_line_bytes) {
  const auto lines = text::Lines::open(path, {max_line_bytes, static_cast<int64_t>(max_bytes)});
  if (!lines) return lines.error();
  std::string all;
  while (const auto line = (*lines)->next()) {
    all += *line;
    if ((*lines)->terminated()) all += '\n';
  }
  if (!(*lines)->status()) return (*lines)->status().error();
  if (all.find('\0') != std::string::npos) {
    return Error{"it has NUL bytes, as binary files do; save it as UTF-8 text"};
  }
  return all;
}

}  // namespace gaugeway::config
