#include "gaugeway/monitor/line.h"

#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::monitor {
namespace {

/// Small C libraries print neither 64 bits nor a fixed point, and -0.05 needs its sign.
class Writer {
 public:
  Writer(char* out, size_t capacity) : out_(out), capacity_(capacity) {}

  Writer& text(const char* text) {
    for (; *text != '\0'; ++text) put(*text);
    return *this;
  }
  Writer& whole(int64_t value) { return digits(sign(value), 10, 1); }
  Writer& hundredths(int64_t value) {
    const uint32_t magnitude = sign(value);
    return digits(magnitude / 100, 10, 1).text(".").digits(magnitude % 100, 10, 2);
  }
  Writer& digits(uint32_t value, uint32_t base, int least) {
    char reversed[10]{};
    int count = 0;
    for (; value != 0 || count < least; value /= base) {
      reversed[count++] = "0123456789abcdef"[value % base];
    }
    while (count > 0) put(reversed[--count]);
    return *this;
  }

  size_t finish() {
    if (size_ >= capacity_) size_ = 0;
    if (capacity_ > 0) out_[size_] = '\0';
    return size_;
  }

 private:
  void put(char letter) {
    if (size_ < capacity_) out_[size_] = letter;
    ++size_;
  }
  uint32_t sign(int64_t value) {
    if (value < 0) put('-');
    return static_cast<uint32_t>(value < 0 ? -value : value);
  }

  char* out_;
  size_t capacity_;
  size_t size_ = 0;
};

}  // namespace
}  // namespace gaugeway::monitor

size_t gw_serial_line(const uint8_t* packet, size_t size, char* out, size_t capacity) {
  using namespace gaugeway;
  monitor::Writer line(out, capacity);
  protocol::Packet p;
  if (protocol::decode(packet, size, p) != protocol::DecodeStatus::kOk) return line.finish();
  line.text("[v").whole(p.version).text(" t=").whole(p.uptime_ms);
  line.text("] V=").whole(p.voltage_mv).text(" mV T=").hundredths(p.temperature_centi_c);
  line.text(" C SOC=").hundredths(p.soc_centi_pct);
  line.text("% PWR=").whole(static_cast<uint8_t>(p.power_state));
  if (p.version >= 2) line.text(" CYC=").whole(p.cycle_count);
  line.text(" flags=0x").digits(p.status_flags, 16, 8);
  if (p.version >= 3) {
    line.text(" I=").hundredths(p.current_centi_ma);
    line.text(" mA Q=").hundredths(p.charge_centi_mah).text(" mAh");
  }
  if (p.version >= 4) line.text(" SOH=").hundredths(p.soh_centi_pct).text("%");
  return line.finish();
}
