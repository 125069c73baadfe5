// What the gauge tells: the getters and the packet.

#include "core.hpp"
#include "gaugeway/protocol/packet.hpp"

using namespace gaugeway::core;
namespace protocol = gaugeway::protocol;

static_assert(GW_MAX_PACKET_SIZE == protocol::kMaxPacketSize);
static_assert(GW_POWER_CHARGED == static_cast<int>(protocol::PowerState::kCharged));
static_assert(GW_FLAG_LEARNED == kLearned << 16U && GW_FLAG_ANCHORED == kReferenced << 16U);

namespace {

template <typename T, typename Value>
bool give(bool known, T* out, Value value) {
  if (known) *out = static_cast<T>(value);
  return known;
}

bool is_counting(const gw_gauge& gauge) {
  return gauge.mode >= GW_MODE_COULOMB;
}

uint16_t health(const gw_saved& saved) {
  return static_cast<uint16_t>(scale(saved.capacity_uah, 10, saved.rated_mah));
}

/// `direction` is 1 for discharge and -1 for charge.
bool time_to_move(const gw_gauge& gauge, uint32_t uah, int direction, uint32_t* seconds) {
  if (!is_counting(gauge)) return false;
  const int32_t ua = weigh(gauge, average_current(gauge));
  return give(direction > 0 ? ua > 0 : ua < 0, seconds, scale(uah, 3600, magnitude(ua)));
}

}  // namespace

gw_mode gw_gauge_mode(const gw_gauge* gauge) {
  return static_cast<gw_mode>(gauge->mode);
}

gw_power_state gw_gauge_power_state(const gw_gauge* gauge) {
  return static_cast<gw_power_state>(gauge->power_state);
}

uint32_t gw_gauge_flags(const gw_gauge* gauge) {
  const uint32_t lasting = gauge->saved.marks & (kLearned | kReferenced);
  return gauge->flags | lasting << 16U;
}

bool gw_gauge_soc(const gw_gauge* gauge, uint16_t* centi_pct) {
  return give(gauge->mode != GW_MODE_NONE, centi_pct, gauge->soc_centi_pct);
}

bool gw_gauge_uncertainty(const gw_gauge* gauge, uint16_t* centi_pct) {
  return give(gauge->mode == GW_MODE_MODEL, centi_pct, gauge->uncertainty_centi_pct);
}

bool gw_gauge_remaining(const gw_gauge* gauge, uint32_t* uah) {
  if (is_counting(*gauge)) return give(true, uah, gauge->saved.remaining_uah);
  return give(gauge->mode == GW_MODE_TABLE, uah,
              scale(gauge->saved.capacity_uah, gauge->soc_centi_pct, kFull));
}

bool gw_gauge_capacity(const gw_gauge* gauge, uint32_t* uah) {
  return give(gauge->config != nullptr, uah, gauge->saved.capacity_uah);
}

bool gw_gauge_health(const gw_gauge* gauge, uint16_t* centi_pct) {
  return give(gauge->config != nullptr, centi_pct, health(gauge->saved));
}

bool gw_gauge_voltage(const gw_gauge* gauge, int32_t* mv) {
  return give(has(*gauge, GW_HAS_VOLTAGE), mv, gauge->voltage_mv);
}

bool gw_gauge_temperature(const gw_gauge* gauge, int32_t* centi_c) {
  return give(has(*gauge, GW_HAS_TEMPERATURE), centi_c, gauge->temperature_centi_c);
}

bool gw_gauge_current(const gw_gauge* gauge, int32_t* ua) {
  return give(has(*gauge, GW_HAS_CURRENT), ua, gauge->current_ua);
}

bool gw_gauge_average_current(const gw_gauge* gauge, int32_t* ua) {
  return has(*gauge, GW_HAS_CURRENT) && give(true, ua, average_current(*gauge));
}

bool gw_gauge_time_to_empty(const gw_gauge* gauge, uint32_t* seconds) {
  return time_to_move(*gauge, gauge->saved.remaining_uah, 1, seconds);
}

bool gw_gauge_time_to_full(const gw_gauge* gauge, uint32_t* seconds) {
  return time_to_move(*gauge, gauge->saved.capacity_uah - gauge->saved.remaining_uah, -1, seconds);
}

uint32_t gw_gauge_charge_cycles(const gw_gauge* gauge) {
  return gauge->saved.charge_cycles;
}

uint32_t gw_gauge_equivalent_centi_cycles(const gw_gauge* gauge) {
  return gauge->saved.equivalent_centi_cycles;
}

size_t gw_gauge_packet(const gw_gauge* gauge, uint8_t version, uint8_t* out, size_t capacity) {
  if ((gauge->notes & kUpdated) == 0) return 0;
  const gw_saved& saved = gauge->saved;
  protocol::Packet packet;
  packet.version = version;
  packet.uptime_ms = gauge->now_ms;
  packet.cycle_count = saved.charge_cycles;
  packet.power_state = static_cast<protocol::PowerState>(gauge->power_state);
  uint32_t failed = 0;
  if (gauge->power_state == GW_POWER_UNKNOWN) failed |= protocol::kPowerStateFailed;
  if (!gw_gauge_voltage(gauge, &packet.voltage_mv)) failed |= protocol::kVoltageFailed;
  if (!gw_gauge_temperature(gauge, &packet.temperature_centi_c)) {
    failed |= protocol::kTemperatureFailed;
  }
  if (!gw_gauge_soc(gauge, &packet.soc_centi_pct)) failed |= protocol::kSocFailed;
  if (version >= 3) {
    if (has(*gauge, GW_HAS_CURRENT)) {
      const auto centi_ma = static_cast<int32_t>((magnitude(gauge->current_ua) + 5) / 10);
      packet.current_centi_ma = gauge->current_ua < 0 ? -centi_ma : centi_ma;
    } else {
      failed |= protocol::kCurrentFailed;
    }
    if (is_counting(*gauge)) {
      packet.charge_centi_mah = static_cast<int32_t>((saved.remaining_uah + 5) / 10);
    } else {
      failed |= protocol::kChargeFailed;
    }
  }
  // Health has no failure bit: 0 is its unknown. The rating is no measurement to chart.
  if ((saved.marks & kLearned) != 0) packet.soh_centi_pct = health(saved);
  packet.status_flags = failed;
  return protocol::encode(packet, out, capacity);
}
