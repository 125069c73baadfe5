#pragma once

#include <deque>

#include "bluez/object_tree.hpp"

namespace gaugeway::sim {

/// Bounds the signals that wait for each client. The bus keeps order, so the answer to a ping
/// proves that the client has taken everything sent before it.
class FlowControl : Pinned {
 public:
  /// `on_room` runs whenever a client has caught up.
  FlowControl(sd_bus* bus, std::function<void()> on_room)
      : bus_(bus), on_room_(std::move(on_room)) {}

  void count_signal(const std::string& client);
  bool congested(const std::string& client) const;
  void forget(const std::string& client) { windows_.erase(client); }

 private:
  struct Window {
    FlowControl* owner = nullptr;
    unsigned since_ping = 0;
    std::deque<Slot> pings;
  };

  sd_bus* bus_;
  std::function<void()> on_room_;
  std::map<std::string, Window> windows_;
};

}  // namespace gaugeway::sim
