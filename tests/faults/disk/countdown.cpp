// Preloaded into the daemon, this kills it amid a chosen write to a file. The count begins once the
// file that KILL_COUNTDOWN names exists, and that file says how many writes and syncs to let pass.

#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace {

bool is_due() {
  static long left = -1;
  const char* path = std::getenv("KILL_COUNTDOWN");
  if (FILE* file = left < 0 && path != nullptr ? std::fopen(path, "r") : nullptr) {
    char text[32] = "";
    if (std::fgets(text, sizeof text, file) != nullptr) left = std::strtol(text, nullptr, 10);
    std::fclose(file);
  }
  return left >= 0 && left-- == 0;
}

}  // namespace

extern "C" ssize_t pwrite64(int file, const void* data, size_t size, off64_t offset) {
  if (!is_due()) return syscall(SYS_pwrite64, file, data, size, offset);
  syscall(SYS_pwrite64, file, data, size / 2, offset);
  return std::raise(SIGKILL);
}

extern "C" int fdatasync(int file) {
  return is_due() ? std::raise(SIGKILL) : static_cast<int>(syscall(SYS_fdatasync, file));
}
