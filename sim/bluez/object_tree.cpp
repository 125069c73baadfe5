#include "bluez/object_tree.hpp"

#include <fmt/core.h>
#include <systemd/sd-bus.h>

#include <algorithm>

namespace gaugeway::sim {
namespace {

// A failed append poisons its message, so only the sending is checked.
using Message = std::unique_ptr<sd_bus_message, decltype(&sd_bus_message_unref)>;

Message new_signal(sd_bus* bus, const std::string& path, const Schema& schema, const char* name) {
  sd_bus_message* message = nullptr;
  sd_bus_message_new_signal(bus, &message, path.c_str(), schema.name, name);
  return {message, sd_bus_message_unref};
}

Message new_reply(const Call& call) {
  sd_bus_message* message = nullptr;
  sd_bus_message_new_method_return(call.message(), &message);
  return {message, sd_bus_message_unref};
}

bool send(const Message& message) {
  return sd_bus_send(nullptr, message.get(), nullptr) >= 0;
}

/// Holds a container open for its lifetime.
class Container : Pinned {
 public:
  Container(const Message& message, char kind, const char* contents) : message_(message.get()) {
    sd_bus_message_open_container(message_, kind, contents);
  }
  ~Container() { sd_bus_message_close_container(message_); }

 private:
  sd_bus_message* message_;
};

bool absent(const Value& value) {
  return std::holds_alternative<std::monostate>(value);
}

void append(const Message& message, const char* type, const Value& value) {
  std::visit(
      [&]<typename T>(const T& held) {
        if constexpr (std::is_same_v<T, Bytes>) {
          sd_bus_message_append_array(message.get(), 'y', held.data(), held.size());
        } else if constexpr (std::is_same_v<T, Strings>) {
          const Container array(message, 'a', type + 1);
          for (const auto& text : held)
            sd_bus_message_append(message.get(), type + 1, text.c_str());
        } else if constexpr (std::is_same_v<T, std::string>) {
          sd_bus_message_append(message.get(), type, held.c_str());
        } else if constexpr (std::is_integral_v<T>) {
          sd_bus_message_append(message.get(), type, held);
        }
      },
      value);
}

void append_variant(const Message& message, const PropertySchema& property, const Value& value) {
  const Container variant(message, 'v', property.type);
  append(message, property.type, value);
}

void append_properties(const Message& message, const Schema& schema, const Properties& properties) {
  const Container array(message, 'a', "{sv}");
  for (const auto& [name, value] : properties) {
    if (absent(value)) continue;
    const PropertySchema& property = *schema.property(name);
    const Container entry(message, 'e', "sv");
    sd_bus_message_append(message.get(), "s", property.name);
    append_variant(message, property, value);
  }
}

void append_object(const Message& message, const std::string& path, const Object& object) {
  sd_bus_message_append(message.get(), "o", path.c_str());
  const Container array(message, 'a', "{sa{sv}}");
  const Properties none;
  for (const Schema* schema : {&kIntrospectable, object.schema, &kProperties}) {
    const Container entry(message, 'e', "sa{sv}");
    sd_bus_message_append(message.get(), "s", schema->name);
    append_properties(message, *schema, schema == object.schema ? object.properties : none);
  }
}

Value value_of(const Object& object, std::string_view name) {
  for (const auto& property : object.properties) {
    if (property.first == name) return property.second;
  }
  return {};
}

template <typename Wire, typename Held = Wire>
Value read_basic(sd_bus_message* message, char type) {
  Wire wire{};
  if (sd_bus_message_read_basic(message, type, &wire) <= 0) return {};
  return static_cast<Held>(wire);
}

Value read_value(sd_bus_message* message, std::string_view type) {
  if (type == "b") return read_basic<int, bool>(message, 'b');
  if (type == "n") return read_basic<int16_t>(message, 'n');
  if (type == "q") return read_basic<uint16_t>(message, 'q');
  if (type == "u") return read_basic<uint32_t>(message, 'u');
  if (type == "s") return read_basic<const char*, std::string>(message, 's');
  if (type != "as") {
    sd_bus_message_skip(message, nullptr);
    return {};
  }
  Strings texts;
  sd_bus_message_enter_container(message, 'a', "s");
  for (const char* text = nullptr; sd_bus_message_read_basic(message, 's', &text) > 0;) {
    texts.emplace_back(text);
  }
  sd_bus_message_exit_container(message);
  return texts;
}

std::string_view variant_type(sd_bus_message* message) {
  const char* type = nullptr;
  sd_bus_message_peek_type(message, nullptr, &type);
  return type != nullptr ? type : "";
}

void reject(const Call& call, const char* error, const std::string& text) {
  sd_bus_reply_method_errorf(call.message(), error, "%s", text.c_str());
}

}  // namespace

void SlotDeleter::operator()(sd_bus_slot* slot) const {
  sd_bus_slot_unref(slot);
}

Call::Call(sd_bus_message* message) : message_(sd_bus_message_ref(message), sd_bus_message_unref) {}

std::string_view Call::member() const {
  return sd_bus_message_get_member(message());
}

std::string Call::sender() const {
  const char* sender = sd_bus_message_get_sender(message());
  return sender != nullptr ? sender : "";
}

std::string Call::read_text() const {
  char type = 0;
  const char* text = "";
  sd_bus_message_peek_type(message(), &type, nullptr);
  if (type == 's' || type == 'o') sd_bus_message_read_basic(message(), type, &text);
  return text;
}

Bytes Call::read_bytes() const {
  const void* data = nullptr;
  size_t size = 0;
  sd_bus_message_read_array(message(), 'y', &data, &size);
  const auto* first = static_cast<const uint8_t*>(data);
  return {first, first + size};
}

Value Call::read_variant() const {
  const std::string type(variant_type(message()));
  sd_bus_message_enter_container(message(), 'v', type.c_str());
  Value value = read_value(message(), type);
  sd_bus_message_exit_container(message());
  return value;
}

std::map<std::string, Value> Call::read_options() const {
  std::map<std::string, Value> options;
  sd_bus_message_enter_container(message(), 'a', "{sv}");
  while (sd_bus_message_enter_container(message(), 'e', "sv") > 0) {
    const std::string key = read_text();
    options[key] = read_variant();
    sd_bus_message_exit_container(message());
  }
  sd_bus_message_exit_container(message());
  return options;
}

void Call::reply() const {
  sd_bus_reply_method_return(message(), "");
}

void Call::reply(const char* type, const Value& value) const {
  const Message answer = new_reply(*this);
  append(answer, type, value);
  send(answer);
}

void Call::fail(std::string_view error, const char* text) const {
  reject(*this, fmt::format("org.bluez.Error.{}", error).c_str(), text);
}

ObjectTree::ObjectTree(sd_bus* bus, std::function<bool(const Call&)> admit)
    : bus_(bus), admit_(std::move(admit)) {
  const auto filter = [](sd_bus_message* message, void* self, sd_bus_error*) {
    if (sd_bus_message_is_method_call(message, nullptr, nullptr) <= 0 ||
        sd_bus_message_is_method_call(message, "org.freedesktop.DBus.Peer", nullptr) > 0) {
      return 0;
    }
    static_cast<ObjectTree*>(self)->dispatch(Call(message));
    return 1;
  };
  sd_bus_slot* slot = nullptr;
  sd_bus_add_filter(bus, &slot, filter, this);
  filter_.reset(slot);
}

void ObjectTree::add(const std::string& path, Object object) {
  const Message signal = new_signal(bus_, "/", kObjectManager, "InterfacesAdded");
  append_object(signal, path, objects_[path] = std::move(object));
  send(signal);
}

void ObjectTree::remove(const std::string& path) {
  for (const auto& child : children(path)) remove(fmt::format("{}/{}", path, child));
  const auto object = objects_.find(path);
  if (object == objects_.end()) return;
  sd_bus_emit_signal(bus_, "/", kObjectManager.name, "InterfacesRemoved", "oas", path.c_str(), 3,
                     kProperties.name, kIntrospectable.name, object->second.schema->name);
  objects_.erase(object);
}

void ObjectTree::update(const std::string& path, Properties changes) {
  const Object& object = objects_.at(path);
  std::erase_if(
      changes, [&](const auto& change) { return value_of(object, change.first) == change.second; });
  if (!changes.empty()) publish(path, changes);
}

bool ObjectTree::publish(const std::string& path, const Properties& changes) {
  store(path, changes);
  const Schema& schema = *objects_.at(path).schema;
  const Message signal = new_signal(bus_, path, kProperties, "PropertiesChanged");
  sd_bus_message_append(signal.get(), "s", schema.name);
  append_properties(signal, schema, changes);
  Strings invalidated;
  for (const auto& [name, value] : changes) {
    if (absent(value)) invalidated.emplace_back(name);
  }
  append(signal, "as", invalidated);
  return send(signal);
}

void ObjectTree::store(const std::string& path, const Properties& changes) {
  Object& object = objects_.at(path);
  for (const auto& change : changes) {
    const auto held = std::find_if(object.properties.begin(), object.properties.end(),
                                   [&](const auto& entry) { return entry.first == change.first; });
    if (held != object.properties.end()) {
      held->second = change.second;
    } else {
      object.properties.emplace_back(object.schema->property(change.first)->name, change.second);
    }
  }
}

bool ObjectTree::can_carry(const std::string& text) const {
  const Message unsent = new_signal(bus_, "/", kProperties, "PropertiesChanged");
  return sd_bus_message_append(unsent.get(), "s", text.c_str()) >= 0;
}

void ObjectTree::dispatch(const Call& call) {
  if (!admit_(call)) return;
  const std::string path = sd_bus_message_get_path(call.message());
  const std::string_view signature = sd_bus_message_get_signature(call.message(), 1);
  const auto calls = [&](const Schema& schema) {
    const MethodSchema* method = schema.method(call.member());
    return method != nullptr && method->signature() == signature &&
           sd_bus_message_is_method_call(call.message(), schema.name, nullptr) > 0;
  };
  if (calls(kIntrospectable)) return call.reply("s", introspect(path));
  if (path == "/" && calls(kObjectManager)) return list_objects(call);

  const auto found = objects_.find(path);
  const bool exists = found != objects_.end();
  if (exists && calls(kProperties)) return serve_properties(call, found->second);
  if (exists && calls(*found->second.schema)) return std::function{found->second.on_call}(call);
  const char* interface = sd_bus_message_get_interface(call.message());
  reject(call, exists ? SD_BUS_ERROR_UNKNOWN_METHOD : SD_BUS_ERROR_UNKNOWN_OBJECT,
         fmt::format("Method \"{}\" with signature \"{}\" on interface \"{}\" doesn't exist\n",
                     call.member(), signature, interface != nullptr ? interface : "(null)"));
}

void ObjectTree::serve_properties(const Call& call, const Object& object) {
  const std::string interface = call.read_text();
  if (interface != object.schema->name) {
    return reject(call, SD_BUS_ERROR_INVALID_ARGS,
                  fmt::format("No such interface '{}'", interface));
  }
  const Message reply = new_reply(call);
  if (call.member() == "GetAll") {
    append_properties(reply, *object.schema, object.properties);
    send(reply);
    return;
  }
  const std::string name = call.read_text();
  const PropertySchema* property = object.schema->property(name);
  const Value value = value_of(object, name);
  const bool get = call.member() == "Get";
  if (property == nullptr || absent(value)) {
    reject(call, get ? SD_BUS_ERROR_INVALID_ARGS : SD_BUS_ERROR_UNKNOWN_PROPERTY,
           fmt::format("No such property '{}'", name));
  } else if (get) {
    append_variant(reply, *property, value);
    send(reply);
  } else if (!property->writable) {
    reject(call, SD_BUS_ERROR_PROPERTY_READ_ONLY,
           fmt::format("Property '{}' is not writable", name));
  } else if (variant_type(call.message()) != property->type) {
    reject(call, SD_BUS_ERROR_INVALID_SIGNATURE, fmt::format("Invalid signature for '{}'", name));
  } else {
    std::function{object.on_set}(call, property->name, call.read_variant());
  }
}

void ObjectTree::list_objects(const Call& call) const {
  const Message reply = new_reply(call);
  {
    const Container array(reply, 'a', "{oa{sa{sv}}}");
    for (const auto& [path, object] : objects_) {
      const Container entry(reply, 'e', "oa{sa{sv}}");
      append_object(reply, path, object);
    }
  }
  send(reply);
}

Strings ObjectTree::children(const std::string& path) const {
  const std::string prefix = path == "/" ? path : path + '/';
  Strings names;
  for (auto at = objects_.lower_bound(prefix); at != objects_.end(); ++at) {
    if (!at->first.starts_with(prefix)) break;
    const auto name = cut(std::string_view(at->first).substr(prefix.size()), '/').first;
    if (names.empty() || names.back() != name) names.emplace_back(name);
  }
  return names;
}

std::string ObjectTree::introspect(const std::string& path) const {
  std::string xml = "<node>" + kIntrospectable.xml();
  if (path == "/") xml += kObjectManager.xml();
  if (const auto found = objects_.find(path); found != objects_.end()) {
    xml += found->second.schema->xml() + kProperties.xml();
  }
  for (const auto& child : children(path)) xml += fmt::format(R"(<node name="{}"/>)", child);
  return xml + "</node>";
}

}  // namespace gaugeway::sim
