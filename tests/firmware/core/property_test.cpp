// Seeded by CTest. Under the sanitizers these also show that nothing overflows.

#include <rapidcheck.h>

#include <algorithm>
#include <limits>
#include <random>

#include "../../../firmware/core/arithmetic.hpp"
#include "gaugeway/protocol/packet.hpp"
#include "rig.hpp"

namespace gaugeway::test {
namespace {

class Dice {
 public:
  Dice() : engine_(*rc::gen::resize(100, rc::gen::noShrink(rc::gen::arbitrary<uint64_t>()))) {}

  uint32_t below(uint32_t limit) { return static_cast<uint32_t>(engine_() % limit); }

  /// An extreme of the type, or a value of any order of magnitude.
  template <typename T>
  T wild() {
    if (below(4) == 0) {
      return below(2) == 0 ? std::numeric_limits<T>::max() : std::numeric_limits<T>::min();
    }
    const uint64_t bits = engine_() >> (64 - 1 - below(8 * sizeof(T)));
    return static_cast<T>(std::is_signed_v<T> && below(2) == 0 ? ~bits : bits);
  }

  template <typename... T>
  void sometimes_spoil(T&... values) {
    ((values = below(6) == 0 ? wild<T>() : values), ...);
  }

 private:
  std::mt19937_64 engine_;
};

gw_reading any_reading(Dice& dice, const gw_gauge& gauge) {
  gw_saved saved{};
  gw_gauge_export(&gauge, &saved);
  const gw_profile& profile = *gauge.config->profile;
  const uint32_t cell_mv =
      profile.empty_mv - 200 + dice.below(profile.full_mv - profile.empty_mv + 400);
  const auto ua = static_cast<int32_t>(dice.below(saved.rated_mah * 1000) >> dice.below(12));
  gw_reading reading = at(
      25, load(static_cast<int32_t>(cell_mv * saved.series_cells), dice.below(2) == 0 ? ua : -ua));
  reading.active = dice.below(2) == 0;
  dice.sometimes_spoil(reading.valid, reading.voltage_mv, reading.current_ua,
                       reading.temperature_centi_c, reading.charger);
  return reading;
}

void check_report(const gw_gauge& gauge) {
  uint8_t bytes[GW_MAX_PACKET_SIZE];
  protocol::Packet packet;
  const size_t size = gw_gauge_packet(&gauge, 4, bytes, sizeof bytes);
  RC_ASSERT(protocol::decode(bytes, size, packet) == protocol::DecodeStatus::kOk);
  RC_ASSERT(packet.soc_centi_pct <= 10000 && packet.voltage_mv >= 0 &&
            packet.charge_centi_mah >= 0);
  RC_ASSERT((gw_gauge_mode(&gauge) == GW_MODE_NONE) ==
            ((packet.status_flags & protocol::kSocFailed) != 0));
  uint16_t health = 0;
  RC_ASSERT(gw_gauge_health(&gauge, &health) && health >= 3000 && health <= 12000);
  uint32_t seconds = 0;
  RC_ASSERT(!(gw_gauge_time_to_empty(&gauge, &seconds) && gw_gauge_time_to_full(&gauge, &seconds)));
}

/// Whatever a gauge exports, a fresh one accepts. Then the record is spoiled, and may be refused.
void reboot(Dice& dice, gw_gauge& gauge, const gw_config& config) {
  gw_saved saved{};
  gw_gauge_export(&gauge, &saved);
  gw_gauge_init(&gauge, &config);
  RC_ASSERT(gw_gauge_import(&gauge, &saved) == GW_IMPORT_OK);
  dice.sometimes_spoil(saved.since_full_uah, saved.since_reference_uah, saved.remaining_uah,
                       saved.capacity_uah, saved.charge_cycles, saved.equivalent_centi_cycles,
                       saved.cycle_remainder_uah, saved.reference_centi_pct, saved.marks);
  gw_gauge_import(&gauge, &saved);
}

TEST(Property, AnySettingReadingOrIntervalIsRefusedOrGivesASoundReport) {
  uint32_t seen = 0;
  EXPECT_TRUE(rc::check([&] {
    Dice dice;
    const gw_profile* profiles[] = {&gw_profile_cr2032,   &gw_profile_lipo,
                                    &gw_profile_lfp,      &gw_profile_lead_flooded,
                                    &gw_profile_lead_agm, &gw_profile_lead_gel};
    gw_profile profile{};
    gw_config config{};
    gw_gauge gauge;
    do {
      profile = *profiles[dice.below(6)];
      config = {.profile = &profile,
                .capacity_mah = std::min<uint32_t>(dice.wild<uint32_t>(), GW_MAX_CAPACITY_MAH),
                .filter = static_cast<uint8_t>(dice.below(2)),
                .filter_window = static_cast<uint8_t>(dice.below(17) >> dice.below(5)),
                .ignore_charges = dice.below(2) == 0};
      dice.sometimes_spoil(
          profile.chemistry, profile.curve_uv_per_c, config.capacity_mah, config.series_cells,
          config.filter, config.filter_window, config.learning_pct, config.full_mv, config.empty_mv,
          config.critical_mv, config.critical_clear_mv, config.full_current_ua,
          config.empty_current_ua, config.anchor_hold_ms, config.cold_centi_c, config.rest_s,
          config.max_gap_s, config.average_s, config.idle_s, config.sleep_s, config.max_current_ua);
    } while (gw_gauge_init(&gauge, &config) != GW_CONFIG_OK);

    uint32_t now_ms = dice.wild<uint32_t>();
    for (int stretch = 0; stretch < 300; ++stretch) {
      if (dice.below(30) == 0) reboot(dice, gauge, config);
      const gw_reading reading = any_reading(dice, gauge);
      for (uint32_t i = 0, repeats = dice.below(12); i <= repeats; ++i) {
        now_ms += dice.below(20) == 0 ? dice.wild<uint32_t>() : dice.below(600000);
        gw_gauge_update(&gauge, now_ms, &reading);
        check_report(gauge);
        seen |= gw_gauge_flags(&gauge);
      }
    }
  }));
  constexpr uint32_t kEvents = GW_EVENT_FULL | GW_EVENT_EMPTY | GW_EVENT_REST | GW_EVENT_LEARNED |
                               GW_EVENT_REJECTED | GW_EVENT_GAP;
  EXPECT_EQ(seen & kEvents, kEvents);
}

TEST(Property, CountStaysWithinAMicroampHourOfTheExactIntegral) {
  EXPECT_TRUE(rc::check([] {
    Dice dice;
    Rig rig(cell(gw_profile_lipo, 1000000));
    rig.feed(load(3820, 0));
    int64_t doubled_ua_ms = 0;
    int32_t previous_ua = 0;
    for (int i = 0; i < 1000; ++i) {
      const int32_t ua = static_cast<int32_t>(dice.below(40000000)) - 20000000;
      const uint32_t ms = dice.below(5000);
      rig.feed(without(GW_HAS_VOLTAGE, load(0, ua)), ms);
      doubled_ua_ms += int64_t{previous_ua + ua} * ms;
      previous_ua = ua;
    }
    RC_ASSERT(std::abs((500000000 - rig.remaining()) * 7200000 - doubled_ua_ms) < 7200000);
  }));
}

TEST(Property, DivisionMatchesTheCompilers) {
  EXPECT_TRUE(rc::check([] {
    Dice dice;
    for (int i = 0; i < 1000; ++i) {
      const auto dividend = dice.wild<int64_t>();
      const auto bits = static_cast<uint64_t>(dividend);
      const uint32_t divisor = std::max(dice.wild<uint32_t>(), 1U);
      RC_ASSERT(core::divide(bits, divisor) == std::min<uint64_t>(bits / divisor, UINT32_MAX));
      RC_ASSERT(core::divide_signed(dividend, divisor) ==
                std::clamp<int64_t>(dividend / divisor, -INT32_MAX, INT32_MAX));
    }
  }));
}

}  // namespace
}  // namespace gaugeway::test
