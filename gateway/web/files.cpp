#include "web/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "base/descriptor.hpp"
#include "base/text.hpp"

namespace gaugeway::web {
namespace {

constexpr std::string_view kLibraryFolder = "/usr/share/javascript/dygraphs/";

std::string_view content_type(std::string_view name) {
  constexpr std::pair<std::string_view, std::string_view> kTypes[] = {
      {".html", "text/html; charset=utf-8"},
      {".js", "text/javascript; charset=utf-8"},
      {".css", "text/css; charset=utf-8"},
      {".svg", "image/svg+xml"},
      {".png", "image/png"},
      {".json", kJson},
      {".webmanifest", "application/manifest+json"}};
  for (const auto& [ending, type] : kTypes) {
    if (name.ends_with(ending)) return type;
  }
  return "application/octet-stream";
}

Response library_file(std::string_view name) {
  const std::string path = std::string(kLibraryFolder).append(name);
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  Response response{200, content_type(name)};
  char buffer[16'384];
  ssize_t size = -1;
  while (file && (size = read(file.get(), buffer, sizeof buffer)) > 0) {
    response.body.append(buffer, size);
  }
  if (size == 0) return response;
  return refusal(404, "not_found",
                 fmt::format("cannot read {}: `apt install libjs-dygraphs` brings it", path));
}

}  // namespace

Response serve_file(const Request& request) {
  const std::string& path = request.path;
  if (path == "/lib/dygraph.min.js" || path == "/lib/dygraph.css") {
    return library_file(std::string_view(path).substr(path.rfind('/') + 1));
  }
  const std::string wanted = path == "/" ? "/assets/index.html" : path;
  for (const Asset& asset : assets()) {
    if (wanted == std::string("/assets/").append(asset.name)) {
      return {200, content_type(asset.name), std::string(asset.content)};
    }
  }
  return refusal(404, "not_found", fmt::format("there is nothing at {}", printable(path, 100)));
}

}  // namespace gaugeway::web
