// The only file that sees sdbus-c++. It serves versions 1.2 and 2.

#include <poll.h>
#include <sdbus-c++/sdbus-c++.h>
#include <systemd/sd-bus.h>

#include <list>
#include <map>

#include "base/log.hpp"
#include "radio/connection.hpp"

namespace gaugeway::radio {
namespace {

using sdbus::Message;
using OnReply = std::function<void(Message&, Reply)>;

constexpr char kService[] = "org.bluez";
constexpr char kAdapter[] = "org.bluez.Adapter1";
constexpr char kDevice[] = "org.bluez.Device1";
constexpr char kCharacteristic[] = "org.bluez.GattCharacteristic1";
constexpr char kProperties[] = "org.freedesktop.DBus.Properties";
constexpr char kObjectManager[] = "org.freedesktop.DBus.ObjectManager";
/// Deadlines are the caller's. A call stays on the books until the bus itself is rid of it.
constexpr uint64_t kNoTimeout = UINT64_MAX;

template <typename MaybeError>
Reply to_reply(const MaybeError& error) {
  return error ? Reply{error->getName(), error->getMessage()} : Reply{};
}

#if GAUGEWAY_SDBUS_MAJOR >= 2
using ServiceName = sdbus::ServiceName;
using InterfaceName = sdbus::InterfaceName;
using MethodName = sdbus::MethodName;

sdbus::Slot add_match(sdbus::IConnection& bus, const std::string& rule,
                      const std::function<void(Message&)>& handler) {
  return bus.addMatch(
      rule, [handler](Message message) { handler(message); }, sdbus::return_slot);
}

void call_async(sdbus::IProxy& proxy, const sdbus::MethodCall& call, const OnReply& done) {
  const auto handler = [done](sdbus::MethodReply reply, std::optional<sdbus::Error> error) {
    done(reply, to_reply(error));
  };
  proxy.callMethodAsync(call, handler, kNoTimeout);
}

bool process_one(sdbus::IConnection& bus) {
  return bus.processPendingEvent();
}

std::optional<int> wake_fd(const sdbus::IConnection::PollData& data) {
  return data.eventFd;
}

std::string variant_type(const Message& message) {
  const char* contents = message.peekType().second;
  return contents != nullptr ? contents : "";
}

void read_bytes(Message& message, std::vector<uint8_t>& bytes) {
  bytes.clear();
  message >> bytes;
}
#else
using ServiceName = std::string;
using InterfaceName = std::string;
using MethodName = std::string;

sdbus::Slot add_match(sdbus::IConnection& bus, const std::string& rule,
                      const std::function<void(Message&)>& handler) {
  return bus.addMatch(rule, handler);
}

void call_async(sdbus::IProxy& proxy, const sdbus::MethodCall& call, const OnReply& done) {
  const auto handler = [done](sdbus::MethodReply& reply, const sdbus::Error* error) {
    done(reply, to_reply(error));
  };
  proxy.callMethod(call, handler, kNoTimeout);
}

bool process_one(sdbus::IConnection& bus) {
  return bus.processPendingRequest();
}

std::optional<int> wake_fd(const sdbus::IConnection::PollData&) {
  return std::nullopt;
}

std::string variant_type(const Message& message) {
  std::string type;
  std::string contents;
  message.peekType(type, contents);
  return contents;
}

/// This version would make a call for each byte, and keeps the message beneath to its subclasses.
void read_bytes(Message& message, std::vector<uint8_t>& bytes) {
  struct Subclass : Message {
    static void* beneath(Message& wrapper) { return wrapper.*&Subclass::msg_; }
  };
  const void* data = nullptr;
  size_t size = 0;
  const int result = sd_bus_message_read_array(
      static_cast<sd_bus_message*>(Subclass::beneath(message)), 'y', &data, &size);
  if (result < 0) throw sdbus::createError(-result, "Failed to read an array of bytes");
  const auto* first = static_cast<const uint8_t*>(data);
  bytes.assign(first, first + size);
}
#endif

template <typename T>
T read(Message& message) {
  T value{};
  message >> value;
  return value;
}

/// Calls `read_entry` inside each entry of a dictionary whose entries have this signature.
template <typename ReadEntry>
void for_each_entry(Message& message, const char* dictionary, const char* entry,
                    ReadEntry read_entry) {
  if (!message.enterContainer(dictionary)) return;
  while (message.enterDictEntry(entry)) {
    read_entry();
    message.exitDictEntry();
  }
  message.clearFlags();
  message.exitContainer();
}

std::optional<Kind> kind_of(std::string_view interface) {
  if (interface == kCharacteristic) return Kind::kCharacteristic;
  if (interface == kDevice) return Kind::kDevice;
  if (interface == kAdapter) return Kind::kAdapter;
  return std::nullopt;
}

void set(Object& object, std::string_view key, bool flag) {
  if (key == "Powered") object.powered = flag;
  if (key == "Connected") object.connected = flag;
  if (key == "ServicesResolved") object.services_resolved = flag;
  if (key == "Trusted") object.trusted = flag;
  if (key == "Paired") object.paired = flag;
  if (key == "Blocked") object.blocked = flag;
}

void set(Object& object, std::string_view key, int number) {
  if (key == "RSSI") object.rssi_dbm = number;
  if (key == "MTU") object.mtu = number;
}

void set(Object& object, std::string_view key, const std::string& text) {
  if (key == "Address") object.address = text;
  if (key == "Name") object.name = text;
  if (key == "Alias") object.alias = text;
  if (key == "UUID") object.uuids = {text};
}

void set(Object& object, std::string_view key, const std::vector<std::string>& texts) {
  if (key == "UUIDs") object.uuids = texts;
}

template <typename T>
void read_property(Message& message, const char* type, Object& object, std::string_view key) {
  message.enterVariant(type);
  set(object, key, read<T>(message));
  message.exitVariant();
}

struct Contents {
  bool has_value = false;
  bool has_others = false;
};

/// Reads an a{sv} in place, since an sdbus::Variant costs a message of its own.
Contents read_properties(Message& message, Object& object, std::vector<uint8_t>& value) {
  Contents contents;
  for_each_entry(message, "{sv}", "sv", [&] {
    const std::string_view key = read<char*>(message);
    const std::string type = variant_type(message);
    if (key == "Value" && type == "ay") {
      read_bytes(message.enterVariant("ay"), value);
      message.exitVariant();
      contents.has_value = true;
      return;
    }
    contents.has_others = true;
    if (type == "b") return read_property<bool>(message, "b", object, key);
    if (type == "n") return read_property<int16_t>(message, "n", object, key);
    if (type == "q") return read_property<uint16_t>(message, "q", object, key);
    if (type == "i") return read_property<int32_t>(message, "i", object, key);
    if (type == "s") return read_property<std::string>(message, "s", object, key);
    if (type == "as") return read_property<std::vector<std::string>>(message, "as", object, key);
    read<sdbus::Variant>(message);
  });
  return contents;
}

/// Reads an object's path and its interfaces.
void read_object(Message& message, std::vector<Object>& objects) {
  const std::string path = read<sdbus::ObjectPath>(message);
  for_each_entry(message, "{sa{sv}}", "sa{sv}", [&] {
    const auto kind = kind_of(read<char*>(message));
    Object object{kind.value_or(Kind::kDevice), path};
    std::vector<uint8_t> cached;
    read_properties(message, object, cached);
    if (kind) objects.push_back(std::move(object));
  });
}

std::pair<const char*, const char*> name_of(Method method) {
  switch (method) {
    case Method::kPowerOn:
    case Method::kTrust:
      return {kProperties, "Set"};
    case Method::kGetMtu:
      return {kProperties, "Get"};
    case Method::kSetDiscoveryFilter:
      return {kAdapter, "SetDiscoveryFilter"};
    case Method::kStartDiscovery:
      return {kAdapter, "StartDiscovery"};
    case Method::kStopDiscovery:
      return {kAdapter, "StopDiscovery"};
    case Method::kRemoveDevice:
      return {kAdapter, "RemoveDevice"};
    case Method::kConnect:
      return {kDevice, "Connect"};
    case Method::kDisconnect:
      return {kDevice, "Disconnect"};
    case Method::kStartNotify:
      return {kCharacteristic, "StartNotify"};
    case Method::kStopNotify:
      return {kCharacteristic, "StopNotify"};
    case Method::kWriteValue:
      return {kCharacteristic, "WriteValue"};
    case Method::kRegisterAgent:
      return {"org.bluez.AgentManager1", "RegisterAgent"};
    case Method::kPair:
      return {kDevice, "Pair"};
    case Method::kReadValue:
      break;
  }
  return {kCharacteristic, "ReadValue"};
}

void append_arguments(Message& call, Method method, const std::string& path,
                      const std::vector<uint8_t>& value) {
  using sdbus::Variant;
  using Options = std::map<std::string, Variant>;
  if (method == Method::kPowerOn) call << std::string(kAdapter) << "Powered" << Variant(true);
  if (method == Method::kTrust) call << std::string(kDevice) << "Trusted" << Variant(true);
  if (method == Method::kGetMtu) call << std::string(kCharacteristic) << "MTU";
  if (method == Method::kRemoveDevice) call << sdbus::ObjectPath(path);
  if (method == Method::kReadValue) call << Options{};
  if (method == Method::kWriteValue) {
    call << value << Options{{"type", Variant(std::string("request"))}};
  }
  // BlueZ needs an agent to pair, but asks it nothing about a Just Works pairing that the agent's
  // owner began. No object is at this path, so any other request gets an error, which refuses it.
  if (method == Method::kRegisterAgent) {
    call << sdbus::ObjectPath("/org/gaugeway/agent") << std::string("NoInputNoOutput");
  }
  // No filter on the UUID: it would hide the devices that are known only by their name.
  if (method == Method::kSetDiscoveryFilter) {
    call << Options{{"Transport", Variant(std::string("le"))}, {"DuplicateData", Variant(false)}};
  }
}

class SdbusConnection final : public Connection {
 public:
  SdbusConnection(Bluez::Listener& listener, std::function<void(bool)> owner_changed)
      : listener_(listener),
        owner_changed_(std::move(owner_changed)),
        bus_(sdbus::createSystemBusConnection()) {
    bus_->setMethodCallTimeout(std::chrono::seconds(2));
    match("org.freedesktop.DBus", "org.freedesktop.DBus", "NameOwnerChanged',arg0='org.bluez",
          &SdbusConnection::on_owner);
    match(kService, kObjectManager, "InterfacesAdded", &SdbusConnection::on_added);
    match(kService, kObjectManager, "InterfacesRemoved", &SdbusConnection::on_removed);
    match(kService, kProperties, "PropertiesChanged", &SdbusConnection::on_changed);
  }

  bool list(Listed done) override {
    const auto on_reply = [this, done = std::move(done)](Message& message, Reply reply) {
      std::vector<Object> objects;
      parse(reply, [&] {
        for_each_entry(message, "{oa{sa{sv}}}", "oa{sa{sv}}",
                       [&] { read_object(message, objects); });
        owner_ = message.getSender();
      });
      done(reply, objects);
    };
    return call(
        "/", {kObjectManager, "GetManagedObjects"}, [](Message&) {}, on_reply);
  }

  bool send(Method method, const std::string& path, const std::vector<uint8_t>& value,
            Bluez::Done done) override {
    const auto on_reply = [method, done = std::move(done)](Message& message, Reply reply) {
      if (method == Method::kReadValue) parse(reply, [&] { message >> reply.value; });
      if (method == Method::kGetMtu) {
        parse(reply, [&] { reply.mtu = read<uint16_t>(message.enterVariant("q")); });
      }
      done(reply);
    };
    return call(
        method == Method::kRemoveDevice ? path.substr(0, path.rfind('/')) : path, name_of(method),
        [&](Message& message) { append_arguments(message, method, path, value); }, on_reply);
  }

  size_t unanswered() const override { return calls_.size(); }

  std::optional<Wait> process(int limit) override {
    try {
      int handled = 0;
      for (; handled < limit && process_one(*bus_); ++handled) answered_.clear();
      const auto data = bus_->getEventLoopPollData();
      return Wait{data.fd, static_cast<uint32_t>(POLLIN | data.events), wake_fd(data),
                  data.getPollTimeout() == 0, handled};
    } catch (const sdbus::Error& error) {
      log::debug("The system bus failed: {}", error.getMessage());
      return std::nullopt;
    }
  }

 private:
  using Calls = std::list<std::unique_ptr<sdbus::IProxy>>;

  /// Reads the body of a successful reply; a body of the wrong shape makes it a failed one.
  template <typename ReadBody>
  static void parse(Reply& reply, ReadBody read_body) {
    try {
      if (reply.ok()) read_body();
    } catch (const sdbus::Error& error) {
      reply = to_reply(&error);
    }
  }

  void match(const char* sender, const char* interface, const char* member,
             void (SdbusConnection::*handler)(Message&)) {
    const auto rule = fmt::format("type='signal',sender='{}',interface='{}',member='{}'", sender,
                                  interface, member);
    const bool from_bluez = std::string_view(sender) == kService;
    matches_.push_back(add_match(*bus_, rule, [=, this](Message& message) {
      try {
        // A signal addressed to this connection bypasses the bus's check of the rule's sender.
        if (from_bluez ? owner_ == message.getSender()
                       : std::string_view(sender) == message.getSender()) {
          (this->*handler)(message);
        }
      } catch (const sdbus::Error& error) {
        log::warning("Skipped a signal from {} that cannot be read: {}", sender,
                     error.getMessage());
      }
    }));
  }

  bool call(const std::string& path, std::pair<const char*, const char*> name,
            const std::function<void(Message&)>& append, const OnReply& done) {
    try {
      const auto proxy = calls_.insert(
          calls_.end(), sdbus::createProxy(*bus_, ServiceName(kService), sdbus::ObjectPath(path)));
      auto message = (*proxy)->createMethodCall(InterfaceName(name.first), MethodName(name.second));
      append(message);
      call_async(**proxy, message, [this, proxy, done](Message& body, Reply reply) {
        // A proxy must outlive its own callback.
        answered_.splice(answered_.end(), calls_, proxy);
        done(body, std::move(reply));
      });
      return true;
    } catch (const sdbus::Error& error) {
      log::debug("Cannot call {} on {}: {}", name.second, path, error.getMessage());
      return false;
    }
  }

  void on_owner(Message& message) {
    std::string name;
    std::string before;
    std::string after;
    message >> name >> before >> after;
    owner_.clear();
    owner_changed_(!after.empty());
  }

  void on_added(Message& message) {
    std::vector<Object> objects;
    read_object(message, objects);
    for (const Object& object : objects) listener_.added(object);
  }

  void on_removed(Message& message) {
    const std::string path = read<sdbus::ObjectPath>(message);
    for (const auto& interface : read<std::vector<std::string>>(message)) {
      if (const auto kind = kind_of(interface)) listener_.removed(*kind, path);
    }
  }

  void on_changed(Message& message) {
    const char* interface = read<char*>(message);
    const auto kind = kind_of(interface != nullptr ? interface : "");
    if (!kind) return;
    Object object{*kind, message.getPath()};
    const Contents contents = read_properties(message, object, value_);
    if (contents.has_others) listener_.changed(object);
    if (contents.has_value) listener_.value(object.path, value_);
  }

  Bluez::Listener& listener_;
  std::function<void(bool)> owner_changed_;
  std::unique_ptr<sdbus::IConnection> bus_;
  std::vector<sdbus::Slot> matches_;
  Calls calls_;
  Calls answered_;
  std::string owner_;  ///< The unique name of the bluetoothd that was listed.
  std::vector<uint8_t> value_;
};

}  // namespace

Result<std::unique_ptr<Connection>> Connection::open(Bluez::Listener& listener,
                                                     std::function<void(bool)> owner_changed) {
  try {
    return {std::make_unique<SdbusConnection>(listener, std::move(owner_changed))};
  } catch (const sdbus::Error& error) {
    return Error{error.getMessage()};
  }
}

}  // namespace gaugeway::radio
