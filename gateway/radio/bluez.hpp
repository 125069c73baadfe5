#pragma once

// The port through which the policy sees BlueZ: the few objects, properties and calls that it uses.

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/scheduler.hpp"

namespace gaugeway::radio {

enum class Kind { kAdapter, kDevice, kCharacteristic };

/// An object with the properties that one message gave. A characteristic's `Value` is left out on
/// purpose: except in a change signal it is a cache of unknown age.
struct Object {
  Kind kind = Kind::kDevice;
  std::string path;
  std::optional<std::string> address;
  std::optional<std::string> name;
  std::optional<std::string> alias;
  std::vector<std::string> uuids;  ///< `UUIDs`, or a characteristic's one `UUID`.
  std::optional<bool> powered;
  std::optional<bool> connected;
  std::optional<bool> services_resolved;
  std::optional<bool> trusted;
  std::optional<bool> paired;
  std::optional<bool> blocked;
  std::optional<int> rssi_dbm;
  std::optional<int> mtu;
};

enum class Method {
  kPowerOn,
  kSetDiscoveryFilter,
  kStartDiscovery,
  kStopDiscovery,
  kRemoveDevice,  ///< Takes the path of the device.
  kTrust,
  kConnect,
  kDisconnect,
  kGetMtu,
  kStartNotify,
  kStopNotify,
  kReadValue,
  kWriteValue,     ///< With a response.
  kRegisterAgent,  ///< One that has no input or output, and refuses whatever it is asked.
  kPair,
};

struct Reply {
  static constexpr std::string_view kNoReply = "org.freedesktop.DBus.Error.NoReply";

  std::string error;  ///< The D-Bus error's name; empty on success.
  std::string message;
  std::vector<uint8_t> value;  ///< Of kReadValue.
  std::optional<int> mtu;      ///< Of kGetMtu.

  bool ok() const { return error.empty(); }
  bool timed_out() const { return error == kNoReply; }
  /// Whether the error's name or message contains `text`.
  bool says(std::string_view text) const;
  /// Whether the device refused because the link is not encrypted.
  bool needs_bond() const;
  /// The error, for people.
  std::string cause() const;
};

/// Why BlueZ cannot be reached.
struct Outage {
  enum class Cause { kNoBus, kNoBluetoothd, kDenied };

  Cause cause = Cause::kNoBus;
  std::string detail;

  std::string remedy() const;
};

class Bluez {
 public:
  using Done = std::function<void(const Reply&)>;

  /// Hears of BlueZ in the order of its messages, and never from inside a call to the port.
  class Listener {
   public:
    virtual ~Listener() = default;
    /// Every object is gone. It is repeated for each failed attempt to get through.
    virtual void lost(const Outage& outage) = 0;
    /// BlueZ answers, for the first time or after `lost`, and has these objects.
    virtual void found(const std::vector<Object>& objects) = 0;
    virtual void added(const Object& object) = 0;
    virtual void changed(const Object& object) = 0;
    virtual void removed(Kind kind, const std::string& path) = 0;
    /// A notification, or BlueZ's echo of a read.
    virtual void value(std::string_view path, std::span<const uint8_t> bytes) = 0;
  };

  explicit Bluez(Scheduler& scheduler) : scheduler_(scheduler) {}
  virtual ~Bluez() = default;
  Bluez(const Bluez&) = delete;
  Bluez& operator=(const Bluez&) = delete;

  Scheduler& scheduler() const { return scheduler_; }

  /// `listener` must stay until the port goes or the loop has run for the last time.
  virtual void listen(Listener& listener) = 0;

  /// Calls `done` once and never from inside this call: with the reply, or at `deadline` with
  /// kNoReply. Dropping the handle cancels `done`, but not the call. `value` is for kWriteValue.
  Handle call(Method method, const std::string& path, Millis deadline, Done done,
              const std::vector<uint8_t>& value = {});

  /// For a call whose outcome changes nothing.
  void tell(Method method, const std::string& path);

 protected:
  /// Calls `done` at most once, and never from inside this call.
  virtual void send(Method method, const std::string& path, const std::vector<uint8_t>& value,
                    Done done) = 0;

 private:
  Scheduler& scheduler_;
};

}  // namespace gaugeway::radio
