#include "notify/pem_file.hpp"

#include <fcntl.h>

#include <system_error>

#include "base/descriptor.hpp"
#include "base/text.hpp"

namespace gaugeway::notify {

Status check_pem_file(std::string_view setting, const std::optional<std::string>& path,
                      std::string_view label) {
  if (!path) return {};
  std::string start(size_t{64} << 10U, '\0');
  const Descriptor file(open(path->c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  const ssize_t size = file ? read(file.get(), start.data(), start.size()) : -1;
  if (size < 0) {
    const std::string cause = std::generic_category().message(errno);
    return fail("cannot read {}: {}. Check {}, and that the daemon's user may read it",
                printable(*path), cause, setting);
  }
  if (start.find(fmt::format("{}-----", label)) == std::string::npos) {
    return fail("{} holds no {} in PEM. Check {}", printable(*path), lower_case(label), setting);
  }
  return {};
}

}  // namespace gaugeway::notify
