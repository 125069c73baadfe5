#include "cli/simulator.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <sstream>

#include "base/descriptor.hpp"
#include "base/text.hpp"

namespace gaugeway::cli {

Result<std::unique_ptr<Simulator>> Simulator::start() {
  std::unique_ptr<Simulator> simulator(new Simulator());
  if (const Status status = simulator->spawn(); !status) return status.error();
  for (char buffer[2048]; std::fgets(buffer, sizeof buffer, simulator->output_) != nullptr;) {
    const std::string line(trim(buffer));
    if (line == "ready") {
      std::stable_sort(simulator->history.begin(), simulator->history.end(),
                       [](const Packet& a, const Packet& b) { return a.wall_ms < b.wall_ms; });
      return simulator;
    }
    if (!simulator->read_event(line)) {
      return fail("gaugeway-sim said \"{}\". Build both programs from the same source", line);
    }
  }
  return Error{"gaugeway-sim ended before it was ready"};
}

Simulator::~Simulator() {
  if (output_ != nullptr) std::fclose(output_);
  if (child_ <= 0) return;
  kill(child_, SIGTERM);
  waitpid(child_, nullptr, 0);
}

Status Simulator::spawn() {
  std::error_code ignored;
  const std::string program =
      std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename("gaugeway-sim");
  if (access(program.c_str(), X_OK) != 0) {
    return fail("the demo needs {} beside this program. `./gaugeway demo` builds both", program);
  }
  int ends[2] = {-1, -1};
  if (pipe2(ends, O_CLOEXEC) != 0) return fail("cannot make a pipe: {}", std::strerror(errno));
  const Descriptor write_end(ends[1]);
  output_ = fdopen(ends[0], "r");
  const pid_t parent = getpid();
  child_ = output_ == nullptr ? -1 : fork();
  if (child_ < 0) return fail("cannot start gaugeway-sim: {}", std::strerror(errno));
  if (child_ > 0) return {};

  // A session of its own keeps Ctrl-C from it, so that the daemon can stop first.
  if (setsid() >= 0 && prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && getppid() == parent &&
      dup2(write_end.get(), STDOUT_FILENO) >= 0) {
    execl(program.c_str(), program.c_str(), "bluez", "--demo", nullptr);
  }
  _exit(1);
}

bool Simulator::read_event(const std::string& line) {
  std::istringstream words(line);
  std::string event;
  std::string address_text;
  words >> event;
  if (event == "bus") return static_cast<bool>(words >> bus_address);
  if (event == "device") {
    std::string chemistry;
    double rated_mah = 0;
    std::string name;
    words >> address_text >> chemistry >> rated_mah >> name;
    const auto address = Address::parse(address_text);
    if (!words || !address) return false;
    devices.push_back(
        {*address,
         name,
         {.chemistry = analytics::parse_chemistry(chemistry), .rated_mah = rated_mah}});
  }
  if (event == "history") {
    int64_t wall_ms = 0;
    std::string hex;
    words >> wall_ms >> address_text >> hex;
    const auto address = Address::parse(address_text);
    auto bytes = from_hex(hex);
    if (!words || !address || !bytes) return false;
    history.push_back({wall_ms, *address, std::move(*bytes)});
  }
  return true;
}

}  // namespace gaugeway::cli
