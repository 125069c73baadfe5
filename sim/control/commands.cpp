#include "control/commands.hpp"

#include <fmt/core.h>

namespace gaugeway::sim {
namespace {

template <typename Range, typename Format>
std::string json_array(const Range& items, Format format) {
  std::string text;
  for (const auto& item : items) text += (text.empty() ? "" : ",") + format(item);
  return "[" + text + "]";
}

std::string device_stats(const Device& device) {
  const DeviceCounts& counts = device.counts();
  const auto quoted = [](Fault fault) { return fmt::format("\"{}\"", name(fault)); };
  const Problem problem = device.problem();
  return fmt::format(
      R"({{"address":"{}","name":"{}","samples":{},"notifications":{},"reads":{},"delivered":{},)"
      R"("visits":{},"requests":{},"bad_requests":{},"frames":{},"drops":{},)"
      R"("pairings":{},"encrypted":{},)"
      R"("connections":{},"connected":{},"subscribed":{},"finished":{},"faults":{},"error":{}}})",
      address_text(device.spec().address), escape(device.name()), counts.samples,
      counts.notifications, counts.reads, counts.delivered, counts.visits, counts.requests,
      counts.bad_requests, counts.frames, counts.drops, counts.pairings, device.encrypted(),
      counts.connections, device.connected(), device.subscribed(), !device.next_sample_ms(),
      json_array(device.faults(), quoted), problem ? '"' + *problem + '"' : "null");
}

std::string sample_json(const TakenSample& sample) {
  return fmt::format(
      R"({{"number":{},"boot":{},"boot_id":{},"uptime_ms":{},"voltage_mv":{},"soc_centi_pct":{},"wall_ms":{}}})",
      sample.number, sample.boot, sample.boot_id, sample.uptime_ms, sample.voltage_mv,
      sample.soc_centi_pct, sample.wall_ms ? std::to_string(*sample.wall_ms) : "null");
}

std::vector<Device*> select(std::string_view which, Fleet& fleet) {
  const auto address = parse_address(which);
  const auto number = parse_count(which);
  std::vector<Device*> chosen;
  for (size_t i = 0; i < fleet.size(); ++i) {
    if (which == "all" || address == fleet[i].spec().address || number == i + 1) {
      chosen.push_back(&fleet[i]);
    }
  }
  return chosen;
}

Problem clear(Device& device, std::string_view fault) {
  if (fault.empty() || fault == "all") {
    for (const Fault active : device.faults()) device.clear(active);
    return std::nullopt;
  }
  Injection injection;
  if (auto problem = parse_fault(fault, "", injection)) return problem;
  if (!lasts(injection.fault)) return fmt::format("{} happens once and needs no clearing", fault);
  device.clear(injection.fault);
  return std::nullopt;
}

Problem command_device(std::string_view verb, std::string_view arguments, Device& device) {
  if (verb == "clear") return clear(device, arguments);
  if (verb == "fault") {
    const auto [fault, argument] = cut(arguments, ' ');
    Injection injection;
    if (auto problem = parse_fault(fault, trim(argument), injection)) return problem;
    device.inject(injection);
  } else if (verb == "drops") {
    const double percent = parse_number(arguments).value_or(-1);
    if (percent < 0 || percent > 100) return "drops takes 0 to 100 percent";
    device.set_drops(percent);
  } else if (verb == "name") {
    std::string name;
    if (auto problem = parse_name(arguments, name)) return problem;
    device.rename(name);
  } else {
    if (!arguments.empty()) return fmt::format("{} takes only a device", verb);
    device.pause(verb == "pause");
  }
  return std::nullopt;
}

Problem command_devices(std::string_view verb, std::string_view arguments, Fleet& fleet,
                        std::string& answer) {
  const auto [which, rest] = cut(arguments, ' ');
  const auto devices = select(which, fleet);
  if (devices.empty()) {
    return fmt::format("there is no device '{}'; give an address, a number from 1, or all",
                       escape(which));
  }
  if (verb == "samples") {
    if (devices.size() > 1) return "samples takes one device";
    answer = json_array(devices[0]->taken(), sample_json);
    return std::nullopt;
  }
  if (verb == "uptimes") {
    if (devices.size() > 1) return "uptimes takes one device";
    answer = json_array(devices[0]->uptimes_ms(), [](uint32_t ms) { return std::to_string(ms); });
    return std::nullopt;
  }
  for (Device* device : devices) {
    if (auto problem = command_device(verb, trim(rest), *device)) return problem;
  }
  return std::nullopt;
}

Problem set_count(std::string_view text, std::string_view endless, uint64_t& field) {
  const auto count = text == endless ? UINT64_MAX : parse_count(text);
  if (!count) return fmt::format("expected a whole number or {}", endless);
  field = *count;
  return std::nullopt;
}

Problem dispatch(std::string_view verb, std::string_view arguments, Fleet& fleet, Stack& stack,
                 std::string& answer) {
  for (const auto* device_verb :
       {"fault", "clear", "name", "pause", "resume", "uptimes", "samples", "drops"}) {
    if (verb == device_verb) return command_devices(verb, arguments, fleet, answer);
  }
  if (verb == "stats") {
    answer = fmt::format(R"({{"devices":{},"stack":{}}})", json_array(fleet, device_stats),
                         stack.stats());
    return std::nullopt;
  }
  const std::string_view how = cut(arguments, ' ').first;
  const std::string_view adapter = trim(cut(arguments, ' ').second);
  auto& links = stack.faults.links;
  if (verb == "adapter") {
    if (how != "add" && how != "remove") return "adapter takes add or remove";
    return for_adapters(adapter, links.size(),
                        [&](size_t index) { return stack.plug_adapter(index, how == "add"); });
  }
  if (verb == "link-limit") {
    return for_adapters(adapter, links.size(),
                        [&](size_t index) { return set_count(how, "none", links[index].limit); });
  }
  if (verb == "abort-connects") return set_count(arguments, "all", stack.faults.connects_to_abort);
  return stack.command(verb, arguments);
}

}  // namespace

std::string run_command(std::string_view line, Fleet& fleet, Stack& stack) {
  const auto [verb, arguments] = cut(trim(line), ' ');
  std::string answer;
  if (const auto problem = dispatch(verb, trim(arguments), fleet, stack, answer)) {
    return "error " + *problem;
  }
  return answer.empty() ? "ok" : "ok " + answer;
}

}  // namespace gaugeway::sim
