#include "bluez/stand_in.hpp"

#include <fmt/core.h>
#include <systemd/sd-bus.h>

#include <cstring>

#include "bluez/bluetoothd.hpp"

namespace gaugeway::sim {
namespace {

bool is_method(std::string_view name) {
  for (const Schema* schema : {&kIntrospectable, &kProperties, &kObjectManager, &kAgentManager,
                               &kAdapter, &kDevice, &kCharacteristic}) {
    if (schema->method(name) != nullptr) return true;
  }
  return false;
}

int on_bus_lost(sd_bus_message*, void*, sd_bus_error*) {
  fmt::print(stderr, "gaugeway-sim: the bus has gone away\n");
  stop_loop(1);
  return 0;
}

class StandIn : public Stack {
 public:
  StandIn(Fleet& fleet, std::string address, Timing timing, size_t adapters)
      : address_(std::move(address)), machine_{fleet, faults, timing} {
    machine_.adapters.resize(adapters);
    faults.links.resize(adapters);
  }

  Problem start() override {
    sd_bus* raw = nullptr;
    int result = sd_bus_new(&raw);
    Bus bus(raw);
    if (result >= 0) result = sd_bus_set_address(raw, address_.c_str());
    if (result >= 0) result = sd_bus_set_bus_client(raw, 1);
    if (result >= 0) result = sd_bus_start(raw);
    if (result >= 0) result = sd_bus_attach_event(raw, event_loop(), SD_EVENT_PRIORITY_NORMAL);
    if (result >= 0) {
      result =
          sd_bus_match_signal(raw, nullptr, "org.freedesktop.DBus.Local", nullptr,
                              "org.freedesktop.DBus.Local", "Disconnected", on_bus_lost, nullptr);
    }
    if (result < 0) {
      return fmt::format("cannot join the bus at {}: {}; check that its dbus-daemon runs",
                         escape(address_), std::strerror(-result));
    }
    daemon_ = std::make_unique<Bluetoothd>(machine_, std::move(bus));
    Problem problem = daemon_->start();
    if (problem) daemon_.reset();
    return problem;
  }

  Problem plug_adapter(size_t index, bool present) override {
    if (std::exchange(machine_.adapters.at(index).present, present) != present && daemon_) {
      present ? daemon_->add_adapter(index) : daemon_->remove_adapter(index);
    }
    return std::nullopt;
  }

  Problem command(std::string_view verb, std::string_view arguments) override {
    if (verb == "power") {
      const auto words = cut(arguments, ' ');
      return for_adapters(trim(words.second), machine_.adapters.size(),
                          [&](size_t index) { return power(words.first, index); });
    }
    if (verb == "bluetoothd") return run_daemon(arguments);
    if (verb == "unanswered") return ignore_calls(arguments);
    if (verb != "quiet-connects") return kUnknownCommand;
    if (arguments != "on" && arguments != "off") return "quiet-connects takes on or off";
    machine_.quiet_connects = arguments == "on";
    return std::nullopt;
  }

  std::string stats() const override {
    std::string calls;
    for (const auto& [method, count] : machine_.calls) {
      calls += fmt::format(R"({}"{}":{})", calls.empty() ? "" : ",", method, count);
    }
    std::string adapters;
    uint64_t most_links = 0;
    for (size_t index = 0; index < machine_.adapters.size(); ++index) {
      adapters += fmt::format(R"({}{{{},"most_links":{}}})", index == 0 ? "" : ",",
                              adapter_stats(index), faults.links[index].most);
      most_links = std::max(most_links, faults.links[index].most);
    }
    return fmt::format(R"({{{},"most_links":{},"adapters":[{}],"bluetoothd":{},)"
                       R"("most_pending_connects":{},"calls":{{{}}}}})",
                       adapter_stats(0), most_links, adapters, daemon_ != nullptr,
                       machine_.most_pending_connects, calls);
  }

 private:
  Adapter* adapter(size_t index) const { return daemon_ ? daemon_->adapter(index) : nullptr; }

  std::string adapter_stats(size_t index) const {
    const Adapter* live = adapter(index);
    return fmt::format(
        R"("adapter":{},"powered":{},"discovering":{},"links":{},"links_refused":{})",
        machine_.adapters[index].present, live != nullptr && live->state().powered,
        live != nullptr && live->state().discovering, live != nullptr ? live->state().links : 0,
        faults.links[index].refusals);
  }

  Problem power(std::string_view how, size_t index) {
    if (how != "on" && how != "off" && how != "block" && how != "unblock") {
      return "power takes on, off, block or unblock";
    }
    if (adapter(index) == nullptr) return "power needs bluetoothd and the adapter";
    machine_.adapters[index].blocked = how == "block";
    if (how != "unblock") adapter(index)->set_power(how == "on");
    return std::nullopt;
  }

  Problem run_daemon(std::string_view how) {
    if (how == "start") return daemon_ ? std::nullopt : start();
    if (how != "stop" && how != "kill") return "bluetoothd takes start, stop or kill";
    if (how == "stop" && daemon_) {
      for (size_t index = 0; index < machine_.adapters.size(); ++index)
        daemon_->remove_adapter(index);
    }
    daemon_.reset();
    return std::nullopt;
  }

  Problem ignore_calls(std::string_view arguments) {
    if (arguments == "none") {
      machine_.calls_to_ignore.clear();
      return std::nullopt;
    }
    const auto [method, times] = cut(arguments, ' ');
    const auto count = times.empty() ? UINT64_MAX : parse_count(trim(times));
    if (!count || (method != "all" && !is_method(method))) {
      return "unanswered takes none, or all or a method such as Connect and an optional count";
    }
    machine_.calls_to_ignore[std::string(method)] = *count;
    return std::nullopt;
  }

  std::string address_;
  Machine machine_;
  std::unique_ptr<Bluetoothd> daemon_;
};

}  // namespace

std::unique_ptr<Stack> make_stand_in(Fleet& fleet, std::string address, Timing timing,
                                     size_t adapters) {
  return std::make_unique<StandIn>(fleet, std::move(address), timing, adapters);
}

}  // namespace gaugeway::sim
