#include "bluez/private_bus.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <unistd.h>

#include <climits>
#include <csignal>
#include <cstdlib>

namespace gaugeway::sim {
namespace {

// With no limits given, those of a system bus apply.
constexpr char kConfiguration[] = R"(<busconfig>
  <listen>unix:abstract=gaugeway-sim-{}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/>
    <allow send_destination="*" eavesdrop="true"/>
    <allow eavesdrop="true"/>
  </policy>
</busconfig>
)";

[[noreturn]] void become_daemon(pid_t parent, int configuration, int address_pipe) {
  if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) _exit(1);
  // Out of the terminal's reach, so that on Ctrl-C its clients can still take their leave.
  setsid();
  fcntl(configuration, F_SETFD, 0);
  dup2(address_pipe, STDOUT_FILENO);
  // It warns of limits that it cannot raise, and does not need here.
  dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
  execlp("dbus-daemon", "dbus-daemon", "--nofork", "--nosyslog", "--print-address",
         fmt::format("--config-file=/proc/self/fd/{}", configuration).c_str(), nullptr);
  _exit(1);
}

}  // namespace

PrivateBus::~PrivateBus() {
  if (daemon_ <= 0) return;
  kill(daemon_, SIGKILL);
  waitpid(daemon_, nullptr, 0);
}

Problem PrivateBus::start() {
  Bytes unique(8);
  int ends[2] = {-1, -1};
  const Descriptor configuration(memfd_create("bus.conf", MFD_CLOEXEC));
  if (!configuration || getrandom(unique.data(), unique.size(), 0) < 0 ||
      pipe2(ends, O_CLOEXEC) != 0) {
    return system_problem("cannot prepare a private bus");
  }
  const Descriptor reader(ends[0]);
  {
    const Descriptor writer(ends[1]);
    const std::string text = fmt::format(kConfiguration, hex(unique));
    const pid_t parent = getpid();
    if (write(configuration.get(), text.data(), text.size()) < 0 || (daemon_ = fork()) < 0) {
      return system_problem("cannot start a private bus");
    }
    if (daemon_ == 0) become_daemon(parent, configuration.get(), writer.get());
  }
  for (char letter = 0; read(reader.get(), &letter, 1) == 1; address_ += letter) {
    if (letter == '\n') return std::nullopt;
  }
  return "dbus-daemon did not start; install the package dbus-daemon, or give --bus";
}

Problem check_bus_address(std::string_view address) {
  if (!address.starts_with("unix:") || address.find(';') != std::string_view::npos) {
    return "expected one address that starts with unix:";
  }
  for (const auto item : split(cut(address, ':').second, ',')) {
    const std::string path = unescape(cut(item, '=').second).value_or("");
    char resolved[PATH_MAX];
    const std::string_view target = realpath(path.c_str(), resolved) != nullptr ? resolved : "";
    if (path.ends_with("/system_bus_socket") || target.ends_with("/system_bus_socket")) {
      return "the stand-in does not join a system bus; leave --bus out for a private one";
    }
  }
  return std::nullopt;
}

}  // namespace gaugeway::sim
