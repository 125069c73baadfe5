#pragma once

// Only the holder of the store's lock may write it, so an import hands its stage to a running
// daemon: the open file goes through `import.sock`, and one message comes back.

#include <filesystem>
#include <functional>
#include <memory>

#include "base/descriptor.hpp"
#include "base/event_loop.hpp"
#include "base/result.hpp"
#include "store/settings.hpp"

namespace gaugeway::daemon {

/// Open to those who may write in the store's folder. It serves one client at a time.
class ImportSocket {
 public:
  using Adopt = std::function<Status(const Descriptor& stage)>;

  /// The caller holds the store's lock.
  static Result<std::unique_ptr<ImportSocket>> listen(EventLoop& loop,
                                                      const std::filesystem::path& data_dir,
                                                      Adopt adopt);
  ImportSocket(const ImportSocket&) = delete;
  ImportSocket& operator=(const ImportSocket&) = delete;
  ~ImportSocket();

 private:
  ImportSocket(EventLoop& loop, Descriptor folder, Descriptor socket, Adopt adopt);
  void await_client();
  void serve();

  EventLoop& loop_;
  Descriptor folder_;
  Descriptor socket_;
  Adopt adopt_;
  Descriptor client_;
  Handle waiting_;
  Handle patience_;
};

/// Has the daemon adopt the stage or, if none runs, does so itself. Waits for another import.
Status deliver_stage(const std::filesystem::path& data_dir, store::Settings settings,
                     const Descriptor& stage);

}  // namespace gaugeway::daemon
