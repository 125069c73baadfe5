// The floor of `bench/run daemon`: a bare sd-bus client that subscribes to every device and
// discards each signal unread. On SIGTERM it prints how many came.

#include <systemd/sd-bus.h>

#include <csignal>
#include <cstdio>
#include <string_view>

namespace {

volatile std::sig_atomic_t stopping = 0;

bool call(sd_bus* bus, const char* path, const char* interface, const char* method) {
  return sd_bus_call_method(bus, "org.bluez", path, interface, method, nullptr, nullptr, "") >= 0;
}

/// A characteristic that cannot notify refuses, which does no harm.
int on_added(sd_bus_message* message, void* /*context*/, sd_bus_error* /*error*/) {
  const char* path = nullptr;
  if (sd_bus_message_read(message, "o", &path) <= 0) return 0;
  sd_bus* bus = sd_bus_message_get_bus(message);
  std::string_view leaf = path;
  leaf.remove_prefix(leaf.rfind('/') + 1);
  if (leaf.starts_with("dev_")) call(bus, path, "org.bluez.Device1", "Connect");
  if (leaf.starts_with("char")) call(bus, path, "org.bluez.GattCharacteristic1", "StartNotify");
  return 0;
}

int on_changed(sd_bus_message* /*message*/, void* count, sd_bus_error* /*error*/) {
  ++*static_cast<long*>(count);
  return 1;
}

}  // namespace

int main() {
  std::signal(SIGTERM, [](int) { stopping = 1; });
  sd_bus* bus = nullptr;
  long count = 0;
  if (sd_bus_open_system(&bus) < 0 ||
      sd_bus_match_signal(bus, nullptr, "org.bluez", nullptr, "org.freedesktop.DBus.ObjectManager",
                          "InterfacesAdded", on_added, nullptr) < 0 ||
      sd_bus_match_signal(bus, nullptr, "org.bluez", nullptr, "org.freedesktop.DBus.Properties",
                          "PropertiesChanged", on_changed, &count) < 0 ||
      !call(bus, "/org/bluez/hci0", "org.bluez.Adapter1", "StartDiscovery")) {
    std::fputs("cannot reach BlueZ\n", stderr);
    return 1;
  }
  while (stopping == 0) {
    const int result = sd_bus_process(bus, nullptr);
    if (result < 0) return 1;
    if (result == 0) sd_bus_wait(bus, UINT64_MAX);
  }
  while (sd_bus_process(bus, nullptr) > 0) {
  }
  std::printf("received %ld\n", count);
  sd_bus_flush_close_unref(bus);
}
