#pragma once

// A connection to `reload.sock` asks for a reload, and one message tells the outcome. The socket
// is in the service's runtime folder, since wrong settings cannot say where the store is.

#include <filesystem>
#include <functional>
#include <memory>

#include "base/descriptor.hpp"
#include "base/event_loop.hpp"
#include "base/result.hpp"

namespace gaugeway::daemon {

/// Takes why the settings were refused, or else what the user should still know, which may be
/// nothing.
using ReloadAnswer = std::function<void(const Result<std::string>&)>;

/// Open to the daemon's own user and to root.
class ReloadSocket {
 public:
  using Reload = std::function<void(ReloadAnswer)>;

  static Result<std::unique_ptr<ReloadSocket>> listen(EventLoop& loop,
                                                      const std::filesystem::path& folder,
                                                      Reload reload);
  ReloadSocket(const ReloadSocket&) = delete;
  ReloadSocket& operator=(const ReloadSocket&) = delete;
  ~ReloadSocket();

 private:
  ReloadSocket(EventLoop& loop, Descriptor folder, Descriptor socket, Reload reload);
  void watch();

  EventLoop& loop_;
  Descriptor folder_;
  Descriptor socket_;
  Reload reload_;
  Handle waiting_;
};

/// The one that the service manager has made for this process's unit, if any.
std::optional<std::filesystem::path> runtime_folder();

/// Waits for the outcome, which is as in ReloadAnswer.
Result<std::string> ask_for_reload(const std::filesystem::path& folder);

}  // namespace gaugeway::daemon
