#pragma once

#include "bluez/adapter.hpp"

namespace gaugeway::sim {

struct BusDeleter {
  void operator()(sd_bus* bus) const;
};
using Bus = std::unique_ptr<sd_bus, BusDeleter>;

/// One run of the stand-in for bluetoothd. Destroying it is like SIGKILL.
class Bluetoothd : Pinned {
 public:
  Bluetoothd(Machine& machine, Bus bus);

  /// Takes the name org.bluez, and exports the adapters that are present.
  [[nodiscard]] Problem start();
  void add_adapter(size_t index);
  void remove_adapter(size_t index);
  /// Null while it is unplugged.
  Adapter* adapter(size_t index);

 private:
  bool admit(const Call& call);
  void forget_client(const std::string& client);

  Machine& machine_;
  Bus bus_;
  ObjectTree tree_;
  FlowControl flow_;
  Agents agents_;
  std::map<size_t, Adapter> adapters_;
  Slot departures_;
};

}  // namespace gaugeway::sim
