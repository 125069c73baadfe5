#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "base/event_loop.hpp"
#include "radio/collector.hpp"
#include "radio/settings.hpp"

namespace gaugeway::radio {

/// One value from a device's telemetry characteristic. It is whole, but it may be malformed.
/// The views last as long as the callback.
struct Delivery {
  Address address;
  std::string_view advertised_name;  ///< Untrusted, and empty if the device has sent none.
  std::span<const uint8_t> packet;
  bool first_on_link = false;  ///< No valid packet has come on this connection before.
};

struct LinkStatus {
  Address address;
  std::string advertised_name;  ///< Untrusted.
  /// "seen", "waiting", "connecting", "pairing", "subscribing" or "streaming"; for a device that is
  /// visited also "collecting", and "resting" between sound visits.
  std::string state;
  std::optional<int> rssi_dbm;
  std::optional<int> mtu;
  std::optional<Instant> last_packet;
  uint64_t connections = 0;
  uint64_t failures = 0;
  std::string problem;  ///< The likely cause and remedy while the link is in trouble, else empty.
  std::string adapter;  ///< Such as "hci0": of the link, or else of the latest attempt.
  std::optional<Instant> last_visit;  ///< When its history or its level was last read.
  std::optional<uint32_t> backlog;    ///< The samples that were then left on the device.
};

struct RadioStatus {
  std::string problem;  ///< Why nothing can be received and what to do, else empty.
  std::vector<LinkStatus> links;
  size_t devices_over_cap = 0;
};

/// Finds and follows devices through BlueZ on the system bus. It starts without a bus, bluetoothd
/// or an adapter, and never gives up on any of them.
class Radio {
 public:
  using Receiver = std::function<void(const Delivery&)>;

  /// With an empty `receiver` it only scans. `known` are the devices followed in earlier runs,
  /// most recent first: they are preferred to newcomers. `collector` must outlive the radio.
  /// Without one, every device is followed through its telemetry.
  static std::unique_ptr<Radio> start(EventLoop& loop, const Settings& settings,
                                      const std::vector<Address>& known, Receiver receiver,
                                      Collector* collector = nullptr);
  virtual ~Radio() = default;

  virtual RadioStatus status() const = 0;

  /// Takes `allow`, `listed` and `level_interval` from `settings`. It ends only the links of the
  /// devices that are no longer to be followed.
  virtual void reconfigure(const Settings& settings) = 0;

  /// Ends the subscriptions, delivers the packets already on their way, releases the links that
  /// it made, and calls `done` from the loop within 4 s.
  virtual void stop(std::function<void()> done) = 0;
};

}  // namespace gaugeway::radio
