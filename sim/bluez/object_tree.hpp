#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "base/loop.hpp"
#include "base/text.hpp"
#include "bluez/schema.hpp"

struct sd_bus;
struct sd_bus_message;
struct sd_bus_slot;

namespace gaugeway::sim {

using Strings = std::vector<std::string>;
/// The schema tells strings from object paths. A property that holds `monostate` is absent.
using Value =
    std::variant<std::monostate, bool, int16_t, uint16_t, uint32_t, std::string, Strings, Bytes>;
using Properties = std::vector<std::pair<std::string_view, Value>>;

struct SlotDeleter {
  void operator()(sd_bus_slot* slot) const;
};
using Slot = std::unique_ptr<sd_bus_slot, SlotDeleter>;

/// A method call. Copies may be kept, to answer later or never.
class Call {
 public:
  explicit Call(sd_bus_message* message);

  std::string_view member() const;
  std::string sender() const;
  /// The next argument, a string or an object path.
  std::string read_text() const;
  /// The next argument, an array of bytes.
  Bytes read_bytes() const;
  /// The next argument, a variant. Absent if its type is none of `Value`'s.
  Value read_variant() const;
  std::map<std::string, Value> read_options() const;

  void reply() const;
  void reply(const char* type, const Value& value) const;
  /// `error` is a name under org.bluez.Error.
  void fail(std::string_view error, const char* text) const;
  sd_bus_message* message() const { return message_.get(); }

 private:
  std::shared_ptr<sd_bus_message> message_;
};

/// An object with one interface besides the standard ones.
struct Object {
  const Schema* schema = nullptr;
  Properties properties;
  std::function<void(const Call&)> on_call;
  /// Gets only writable properties with values of their type, and must answer the call.
  std::function<void(const Call&, std::string_view property, const Value&)> on_set;
};

/// Serves objects as bluetoothd does, which sd-bus's own tables cannot: properties come and go,
/// and the errors and standard interfaces differ. Handlers may remove their own object.
class ObjectTree : Pinned {
 public:
  /// A call that `admit` turns down is never answered. `bus` must outlive the tree.
  ObjectTree(sd_bus* bus, std::function<bool(const Call&)> admit);

  void add(const std::string& path, Object object);
  /// Removes the descendants too, deepest first.
  void remove(const std::string& path);
  /// Signals those of `changes` that differ from what was there.
  void update(const std::string& path, Properties changes);
  /// Signals `changes` whether or not they differ. False if the bus would not take the signal.
  bool publish(const std::string& path, const Properties& changes);
  /// Changes properties with no signal.
  void store(const std::string& path, const Properties& changes);
  /// Whether D-Bus can carry `text`, which must be UTF-8.
  bool can_carry(const std::string& text) const;

 private:
  void dispatch(const Call& call);
  void serve_properties(const Call& call, const Object& object);
  void list_objects(const Call& call) const;
  Strings children(const std::string& path) const;
  std::string introspect(const std::string& path) const;

  sd_bus* bus_;
  std::function<bool(const Call&)> admit_;
  std::map<std::string, Object> objects_;
  Slot filter_;
};

}  // namespace gaugeway::sim
