#pragma once

#include <memory>

#include "base/result.hpp"
#include "radio/bluez.hpp"

namespace gaugeway::radio {

/// One connection to the system bus, with its match rules. It translates messages and decides
/// nothing. Callbacks come only from inside `process`, and must not destroy the connection.
class Connection {
 public:
  using Listed = std::function<void(const Reply&, const std::vector<Object>&)>;

  struct Wait {
    int fd = -1;
    uint32_t events = 0;
    std::optional<int> wake_fd;  ///< To be watched for input as well.
    bool ready = false;          ///< A message has been read already.
    int handled = 0;             ///< By this call.
  };

  /// Blocks for the handshake. Signals go to `listener` from a successful `list` until
  /// `owner_changed`, which says whether a new bluetoothd has taken the place of the old.
  static Result<std::unique_ptr<Connection>> open(Bluez::Listener& listener,
                                                  std::function<void(bool)> owner_changed);
  virtual ~Connection() = default;

  /// Each returns false if the connection is broken.
  [[nodiscard]] virtual bool list(Listed done) = 0;
  [[nodiscard]] virtual bool send(Method method, const std::string& path,
                                  const std::vector<uint8_t>& value, Bluez::Done done) = 0;

  /// The calls that have had no reply, however old.
  virtual size_t unanswered() const = 0;

  /// Handles up to `limit` messages. Empty if the connection is broken.
  virtual std::optional<Wait> process(int limit) = 0;
};

}  // namespace gaugeway::radio
