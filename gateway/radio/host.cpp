#include "radio/host.hpp"

#include <bluetooth/bluetooth.h>
#include <bluetooth/hci.h>
#include <bluetooth/hci_lib.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace gaugeway::radio {
namespace {

std::string first_word(const std::filesystem::path& file) {
  std::string word;
  std::ifstream(file) >> word;
  return word;
}

}  // namespace

Host Host::inspect() {
  Host host;
  std::error_code no_rfkill;
  for (const auto& entry : std::filesystem::directory_iterator("/sys/class/rfkill", no_rfkill)) {
    const auto& folder = entry.path();
    if (first_word(folder / "type") != "bluetooth") continue;
    host.switches.push_back({first_word(folder / "name"), first_word(folder / "soft") == "1",
                             first_word(folder / "hard") == "1"});
  }

  const int probe = socket(AF_BLUETOOTH, SOCK_RAW | SOCK_CLOEXEC, BTPROTO_HCI);
  if (probe < 0) {
    host.socket_error = std::strerror(errno);
    return host;
  }
  close(probe);
  for (int id = 0; id < HCI_MAX_DEV; ++id) {
    hci_dev_info info{};
    if (hci_devinfo(id, &info) < 0) continue;
    char address[18] = {};
    ba2str(&info.bdaddr, address);
    host.controllers.push_back(
        {"hci" + std::to_string(id), address, info.stat.err_rx, info.stat.err_tx});
  }
  return host;
}

}  // namespace gaugeway::radio
