#include "config/text_file.hpp"

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

namespace gaugeway::config {
namespace {

Error unreadable() {
  return fail("{}; check the path, and that this user may read it", std::strerror(errno));
}

}  // namespace

Result<std::string> read_text_file(const std::filesystem::path& path, size_t max_bytes) {
  const auto close = [](std::FILE* open) { std::fclose(open); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"));
  if (!file) return unreadable();
  std::string bytes(max_bytes + 1, '\0');
  bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
  if (std::ferror(file.get()) != 0) return unreadable();
  if (bytes.size() > max_bytes) {
    return fail("it is larger than {} KiB; check that it is the right file", max_bytes / 1024);
  }
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    return Error{"it is saved as UTF-16 or UTF-32; save it as UTF-8"};
  }
  if (bytes.find('\0') != std::string::npos) {
    return Error{"it has NUL bytes, as UTF-16 and binary files do; save it as UTF-8 text"};
  }

  std::string_view rest = bytes;
  while (rest.starts_with("\xEF\xBB\xBF")) rest.remove_prefix(3);
  if (rest.ends_with('\x1A')) rest.remove_suffix(1);  // The end-of-file mark of DOS.
  std::string text;
  for (size_t i = 0; i < rest.size(); ++i) {
    if (rest.substr(i, 2) != "\r\n") text += rest[i] == '\r' ? '\n' : rest[i];
  }
  return text;
}

}  // namespace gaugeway::config
