#pragma once

#include <cstdint>
#include <memory>

#include "gaugeway/protocol/device.hpp"
#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::bench {

/// The simulator's 2 Ah cell behind the real gauge, sampled every 2 s. It cycles about three times
/// a day, and loses about 15% in a year. Its sensors add noise with these standard deviations:
/// 3 mV, 0.3 °C, 2 mA, and 1 ms on the time.
class NoisyDevice {
 public:
  static constexpr int64_t kIntervalMs = 2000;

  /// `number` chooses its noise, and its charge at the start.
  explicit NoisyDevice(int number);
  NoisyDevice(NoisyDevice&&) noexcept;
  ~NoisyDevice();

  protocol::Packet sample();

  /// Of the last sample. It does not wrap.
  uint64_t uptime_ms() const;
  protocol::DeviceInfo info() const;
  protocol::Totals totals() const;

 private:
  // The simulator and the gateway have headers of the same names.
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace gaugeway::bench
