#pragma once

#include <set>

#include "bluez/peer.hpp"

namespace gaugeway::sim {

struct BusDeleter {
  void operator()(sd_bus* bus) const;
};
using Bus = std::unique_ptr<sd_bus, BusDeleter>;

/// One run of the stand-in for bluetoothd, with one adapter. Destroying it is like SIGKILL.
class Bluetoothd : Pinned {
 public:
  Bluetoothd(Machine& machine, Bus bus);

  /// Takes the name org.bluez, and exports the adapter if it is present.
  [[nodiscard]] Problem start();
  void add_adapter();
  void remove_adapter();
  /// The adapter must be present.
  void set_power(bool on);
  bool powered() const { return adapter_.powered; }
  bool discovering() const { return adapter_.discovering; }

 private:
  struct Filter {
    Strings uuids;
    std::string pattern;
  };

  bool admit(const Call& call);
  void forget_client(const std::string& client);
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
  Bus bus_;
  ObjectTree tree_;
  FlowControl flow_;
  AdapterState adapter_;
  std::map<Address, Peer> peers_;
  std::set<std::string> discoverers_;
  std::map<std::string, Filter> filters_;  ///< By client.
  Slot departures_;
  Timer scan_timer_;
};

}  // namespace gaugeway::sim
