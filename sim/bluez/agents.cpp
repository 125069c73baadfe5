#include "bluez/agents.hpp"

#include <systemd/sd-bus.h>

#include <algorithm>

namespace gaugeway::sim {
namespace {

constexpr std::string_view kCapabilities[] = {
    "", "DisplayOnly", "DisplayYesNo", "KeyboardOnly", "NoInputNoOutput", "KeyboardDisplay"};

}  // namespace

void Agents::start() {
  tree_.add("/org/bluez", {&kAgentManager, {}, std::bind_front(&Agents::serve, this)});
}

void Agents::serve(const Call& call) {
  const auto own = std::ranges::find(agents_, call.sender(), &Agent::client);
  const std::string path = call.read_text();
  if (call.member() == "RegisterAgent") {
    if (own != agents_.end()) return call.fail("AlreadyExists", "Already Exists");
    if (std::ranges::count(kCapabilities, call.read_text()) == 0) {
      return call.fail("InvalidArguments", "Invalid arguments in method call");
    }
    agents_.push_back({call.sender(), path});
  } else if (own == agents_.end() || own->path != path) {
    return call.fail("DoesNotExist", "Does Not Exist");
  } else if (call.member() == "UnregisterAgent") {
    agents_.erase(own);
  } else {
    std::rotate(agents_.begin(), own, own + 1);
  }
  call.reply();
  on_change_();
}

void Agents::forget_client(const std::string& client) {
  if (std::erase_if(agents_, [&](const Agent& agent) { return agent.client == client; }) != 0) {
    on_change_();
  }
}

Slot Agents::ask(const std::string& path, std::function<void()>& agreed) const {
  if (!any()) return nullptr;
  const auto on_answer = [](sd_bus_message* answer, void* action, sd_bus_error*) {
    if (sd_bus_message_is_method_error(answer, nullptr) == 0) {
      std::function{*static_cast<std::function<void()>*>(action)}();
    }
    return 1;
  };
  sd_bus_slot* slot = nullptr;
  sd_bus_call_method_async(bus_, &slot, agents_[0].client.c_str(), agents_[0].path.c_str(),
                           "org.bluez.Agent1", "RequestAuthorization", on_answer, &agreed, "o",
                           path.c_str());
  return Slot(slot);
}

}  // namespace gaugeway::sim
