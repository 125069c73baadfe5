#pragma once

#include "bluez/object_tree.hpp"

namespace gaugeway::sim {

/// The AgentManager1 object. Even Just Works pairing fails while no client has an agent.
class Agents : Pinned {
 public:
  /// `on_change` runs when an agent comes or goes.
  Agents(sd_bus* bus, ObjectTree& tree, std::function<void()> on_change)
      : bus_(bus), tree_(tree), on_change_(std::move(on_change)) {}

  void start();
  bool any() const { return !agents_.empty(); }
  void forget_client(const std::string& client);
  /// Asks the default agent whether the device at `path` may pair, and runs `agreed` if so. That
  /// must live as long as the result, whose destruction withdraws the question.
  Slot ask(const std::string& path, std::function<void()>& agreed) const;

 private:
  struct Agent {
    std::string client;
    std::string path;
  };

  void serve(const Call& call);

  sd_bus* bus_;
  ObjectTree& tree_;
  std::function<void()> on_change_;
  std::vector<Agent> agents_;  ///< The default one is first.
};

}  // namespace gaugeway::sim
