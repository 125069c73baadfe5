#pragma once

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <filesystem>

#include "base/descriptor.hpp"

namespace gaugeway::daemon {

inline Descriptor open_folder(const std::filesystem::path& data_dir) {
  return Descriptor(open(data_dir.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
}

/// Calls `bind` or `connect`. A socket's path holds 107 bytes, so it goes by the open folder.
inline int at_socket(decltype(&connect) call, const Descriptor& socket, const Descriptor& folder,
                     const char* name) {
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format("/proc/self/fd/{}/{}", folder.get(), name)
      .copy(address.sun_path, sizeof address.sun_path - 1);
  return call(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

}  // namespace gaugeway::daemon
