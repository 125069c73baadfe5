#pragma once

#include <cstdint>
#include <gaugeway/protocol/device.hpp>
#include <gaugeway/protocol/history.hpp>
#include <span>
#include <string_view>

#include "base/address.hpp"
#include "base/time.hpp"

namespace gaugeway::radio {

struct Sender {
  Address address;
  std::string_view advertised_name;  ///< Untrusted, and empty if the device has sent none.
};

/// Where a device's history has been taken up to. A `log_id` of 0 is nowhere.
struct Cursor {
  uint32_t log_id = 0;
  uint32_t next = 0;

  bool operator==(const Cursor&) const = default;
};

/// One whole reply. Its samples' numbers rise, and are below `head.next`; no value has been
/// checked.
struct HistoryReply {
  protocol::HistoryHead head;
  Instant asked;  ///< The device made `head` between these two.
  Instant answered;
  std::span<const protocol::HistorySample> samples;
};

/// Takes what devices offer beyond the telemetry packet. A device with history is collected through
/// its history alone. Views last as long as the call.
class Collector {
 public:
  /// Comes before any history of the boot that it describes.
  virtual void describe(const Sender& sender, const protocol::DeviceInfo& info) = 0;
  /// It moves with `take`, and is committed together with the samples.
  virtual Cursor cursor(const Address& address) = 0;
  /// Also for a reply with no samples. If the cursor is still short of `head.next` and has not
  /// moved, the samples were refused for now, and the device keeps them.
  virtual void take(const Sender& sender, const HistoryReply& reply) = 0;
  virtual void take(const Sender& sender, const protocol::Totals& totals) = 0;
  /// From a device that has only the standard Battery Service.
  virtual void take_level(const Sender& sender, uint8_t percent) = 0;
  /// `cause` is ours, not the device's text.
  virtual void malformed(const Sender& sender, std::string_view cause) = 0;
  /// The device is visited in turn, about this often.
  virtual void expect_every(const Address& address, Millis period) = 0;

 protected:
  ~Collector() = default;
};

}  // namespace gaugeway::radio
