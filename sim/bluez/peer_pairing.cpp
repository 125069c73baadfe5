// Bonding, as seen on bluetoothd 5.66. docs/simulator.md has the cases.

#include "bluez/peer.hpp"

namespace gaugeway::sim {

void Peer::pair(const Call& call) {
  // bluetoothd goes on to pair over BR/EDR, and never answers.
  if (record().bonded) return;
  if (pair_call_) return call.fail("InProgress", "In Progress");
  if (!adapter_.powered) return call.fail("Failed", "Input/output error");
  pair_call_ = call;
  if (state_ == State::kConnected) return finish_pairing();
  if (state_ == State::kIdle) begin_connecting();
}

void Peer::cancel_pairing(const Call& call) {
  if (!pair_call_) return call.fail("DoesNotExist", "Does Not Exist");
  fail_pairing("AuthenticationCanceled", "Authentication Canceled");
  call.reply();
}

void Peer::fail_pairing(std::string_view error, const char* text) {
  if (const auto call = std::exchange(pair_call_, {})) call->fail(error, text);
}

void Peer::finish_pairing() {
  if (!device_.pairs() || !adapter_.agents.any()) {
    fail_pairing("AuthenticationFailed", "Authentication Failed");
    if (!device_.pairs()) end_link(false);
    return;
  }
  bond();
  if (const auto call = std::exchange(pair_call_, {})) call->reply();
}

void Peer::bond() {
  // The stand-in only asks whether there is a key.
  device_.pair(adapter_.index, {1});
  device_.encrypt();
  record().bonded = true;
  tree_.update(path_, {{"Bonded", true}, {"Paired", true}});
}

bool Peer::resume_encryption() {
  if (!record().bonded) return true;
  if (device_.key(adapter_.index).empty()) return false;
  device_.encrypt();
  return true;
}

void Peer::raise_security(const Call& call, std::function<void()> retry) {
  if (!device_.pairs()) {
    call.fail("Failed", "Operation failed with ATT error: 0x0e");
    return end_link(false);
  }
  on_authorized_ = [this, retry = std::move(retry)] {
    if (!record().bonded) bond();
    retry();
  };
  authorization_ = adapter_.agents.ask(path_, on_authorized_);
}

}  // namespace gaugeway::sim
