#pragma once

#include <functional>

#include "device/device.hpp"

namespace gaugeway::sim {

/// A device's side of legacy Just Works pairing, for the length of one connection. No I/O. The link
/// is never really encrypted: the two sides' keys are only compared.
class SecurityManager {
 public:
  enum class Verdict { kAccepted, kNoKey, kWrongKey };

  /// `central` is the host's public address.
  SecurityManager(Device& device, Address central, std::function<void(ByteView pdu)> send)
      : device_(device), central_(central), send_(std::move(send)) {}

  void receive(ByteView pdu);
  /// Judges the random number, diversifier and key of LE Start Encryption.
  Verdict check(ByteView key) const;
  /// Ends a pairing, if one is under way, by giving out the key to keep.
  void on_encrypted();

 private:
  void begin(ByteView request);
  void finish(ByteView random);
  void fail(uint8_t reason);
  Bytes confirm_value(ByteView random) const;

  Device& device_;
  Address central_;
  std::function<void(ByteView)> send_;
  Bytes request_;
  Bytes response_;
  Bytes their_confirm_;
  Bytes random_;
  Bytes short_term_key_;  ///< In the form that `check` takes.
};

}  // namespace gaugeway::sim
