#include "cli/output.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "base/text.hpp"

namespace gaugeway::cli {

Status print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) {
    return {};
  }
  return fail("cannot write the output: {}", std::strerror(errno));
}

void note(std::string_view text) {
  std::fprintf(stderr, "gaugeway: %s\n", printable(text).c_str());
}

int exit_status(const Status& status) {
  if (!status) note(status.error().message);
  return status ? kSuccess : kFailure;
}

bool use_colour() {
  const char* refused = std::getenv("NO_COLOR");
  return isatty(STDOUT_FILENO) != 0 && (refused == nullptr || *refused == '\0');
}

}  // namespace gaugeway::cli
