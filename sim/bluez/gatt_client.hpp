#pragma once

#include <set>

#include "bluez/object_tree.hpp"
#include "device/device.hpp"

namespace gaugeway::sim {

/// The GATT objects of one device on one adapter. They outlive the link, as do the subscriptions.
class GattClient : Pinned {
 public:
  /// Takes a call that needs encryption, and runs the action if the link gets it.
  using RaiseSecurity = std::function<void(const Call&, std::function<void()>)>;

  /// `path` is the device's.
  GattClient(ObjectTree& tree, Device& device, std::string path, RaiseSecurity raise_security)
      : tree_(tree),
        device_(device),
        path_(std::move(path)),
        raise_security_(std::move(raise_security)) {}

  void set_connected(bool connected);
  /// Brings the objects up to date with the device's handles.
  void discover();
  /// For when the objects have been removed with the device's.
  void forget() { exported_.clear(); }
  void forget_client(const std::string& client);
  /// Writes every subscription to the device again.
  void apply_sessions();
  bool notify(Role role, ByteView value);
  /// The clients that have called StartNotify for the newest sample.
  const std::set<std::string>& listeners() const { return exported_.at(Role::kLive).sessions; }

 private:
  struct Exported {
    Characteristic characteristic;
    std::string path;
    std::set<std::string> sessions;
  };

  std::string service_path(uint16_t handle) const;
  void add_service(uint16_t handle, const std::string& uuid);
  std::string add_characteristic(uint16_t service, const Characteristic& characteristic,
                                 const std::string& uuid,
                                 const std::function<void(const Call&)>& on_call);
  void serve(Role role, const Call& call);
  void serve_other_attribute(const Call& call) const;
  /// Fails `call` and returns false unless a request reaches the characteristic.
  bool reaches(const Call& call);
  void read(const Exported& exported, const Call& call);
  void write(const Exported& exported, const Call& call);
  void start_notify(Exported& exported, const Call& call);
  void apply(const Exported& exported);

  ObjectTree& tree_;
  Device& device_;
  std::string path_;
  RaiseSecurity raise_security_;
  bool connected_ = false;
  uint16_t first_handle_ = 0;  ///< As discovered; 0 before that.
  std::string service_changed_path_;
  std::map<Role, Exported> exported_;
};

}  // namespace gaugeway::sim
