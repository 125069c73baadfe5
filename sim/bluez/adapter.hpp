#pragma once

#include <set>

#include "bluez/peer.hpp"

namespace gaugeway::sim {

/// An Adapter1 object and the devices under it. Destroying it sends no signal.
class Adapter : Pinned {
 public:
  Adapter(Machine& machine, size_t index, ObjectTree& tree, FlowControl& flow,
          const Agents& agents);

  /// Removes its objects; only its destruction remains.
  void unplug();
  void set_power(bool on);
  void forget_client(const std::string& client);
  const AdapterState& state() const { return adapter_; }

 private:
  struct Filter {
    Strings uuids;
    std::string pattern;
  };

  void serve_adapter(const Call& call);
  void set_property(const Call& call, std::string_view property, const Value& value);
  void set_filter(const Call& call);
  void remove_device(const Call& call);
  void apply_discovery();
  bool wanted(const Device& device) const;
  void scan();
  /// The peers that have not been removed.
  std::vector<Peer*> peers();

  Machine& machine_;
  ObjectTree& tree_;
  AdapterState adapter_;
  std::map<Address, Peer> peers_;
  std::set<std::string> discoverers_;
  std::map<std::string, Filter> filters_;  ///< By client.
  Timer scan_timer_;
};

}  // namespace gaugeway::sim
