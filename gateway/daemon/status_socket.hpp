#pragma once

// The daemon answers each connection to `status.sock`, in its store's folder, with one text.

#include <filesystem>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>

#include "base/descriptor.hpp"
#include "base/event_loop.hpp"
#include "base/result.hpp"

namespace gaugeway::daemon {

/// It reads nothing from its clients, and a slow one delays nothing.
class StatusSocket {
 public:
  /// The caller holds the store's lock, so a socket that is already there is a stale one.
  static Result<std::unique_ptr<StatusSocket>> listen(EventLoop& loop,
                                                      const std::filesystem::path& data_dir,
                                                      std::function<std::string()> answer);
  StatusSocket(const StatusSocket&) = delete;
  StatusSocket& operator=(const StatusSocket&) = delete;
  ~StatusSocket();

 private:
  struct Client {
    Descriptor socket;
    std::string unsent;
    Handle writable;
  };

  StatusSocket(EventLoop& loop, Descriptor folder, Descriptor socket,
               std::function<std::string()> answer);
  void watch();
  void accept_client();

  EventLoop& loop_;
  Descriptor folder_;
  Descriptor socket_;
  std::function<std::string()> answer_;
  Handle waiting_;
  std::list<Client> clients_;
};

/// Empty if no daemon is running on that store. Fails if one is, but gives no answer in 3 s.
Result<std::optional<std::string>> ask_daemon(const std::filesystem::path& data_dir);

}  // namespace gaugeway::daemon
