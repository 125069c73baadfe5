// The gauge's record in flash.

#include "gaugeway/record.h"

#include <algorithm>
#include <tuple>

#include "firmware/bank/nor_flash.hpp"
#include "fuzz/gauge_run.hpp"
#include "gaugeway/model.h"
#include "gaugeway/profiles.h"
#include "gaugeway/service.h"

namespace gaugeway::fuzz {
namespace {

constexpr gw_flash_geometry kRecordShapes[] = {
    {512, 2, 4, 1'000'000}, {640, 3, 1, 100'000}, {512, 4, 64, 10'000}};
constexpr size_t kCellBytes = 64;
constexpr uint32_t kDayMs = 86'400'000;

enum Build : uint8_t { kBank, kCounting, kModel, kBuilds };

/// A device as it boots.
struct Board {
  Board(int build, test::NorFlash& flash) : has_bank(build == kBank) {
    const gw_bank_config settings{.learn_gain = true, .zero_alternator = true};
    if (build == kBank) {
      config = {.profile = &gw_profile_lead_agm, .series_cells = 6};
      REQUIRE(gw_bank_init(&bank, &settings, &config) == GW_BANK_OK);
    } else if (build == kCounting) {
      config = {.profile = &gw_profile_lipo, .capacity_mah = 1000};
    } else {
      config = {.profile = &gw_profile_a123_lfp,
                .estimator = &gw_model_estimator,
                .estimator_state = &model};
    }
    REQUIRE(gw_gauge_init(&gauge, &config) == GW_CONFIG_OK);
    opened = gw_record_open(&record, &flash.hal(), &gauge, has_bank ? &bank : nullptr);
  }
  Board(const Board&) = delete;
  Board& operator=(const Board&) = delete;

  /// Returns what the last save gave.
  gw_record_status work(Input& readings) {
    uint32_t now_ms = 0;
    gw_record_update(&record, now_ms);
    while (!readings.done()) {
      const gw_engine_reading engine{GW_ENGINE_HAS_RPM | GW_ENGINE_HAS_CURRENT, 2000, 0,
                                     40'000'000};
      if (has_bank) gw_bank_set_engine(&bank, &engine);
      run_stretch(gauge, now_ms, readings);
      REQUIRE(gw_record_update(&record, now_ms) <= GW_RECORD_WAITING);
    }
    const gw_service service{.gauge = &gauge, .bank = has_bank ? &bank : nullptr};
    uint8_t totals[GW_TOTALS_SIZE];
    REQUIRE(gw_service_totals(&service, totals, sizeof totals) == sizeof totals);
    return gw_record_flush(&record, now_ms + kDayMs);
  }

  auto kept() const {
    gw_saved saved{};
    gw_gauge_export(&gauge, &saved);
    return std::tuple(saved.capacity_uah, saved.remaining_uah, saved.charge_cycles,
                      saved.equivalent_centi_cycles, saved.marks,
                      record.calibration.voltage_gain_ppm, bank.gain_ppm, bank.totals.charged_uwh,
                      bank.totals.alternator_ms);
  }

  bool has_bank;
  gw_config config{};
  gw_bank bank{};
  gw_model model{};
  gw_gauge gauge{};
  gw_record record{};
  gw_record_status opened;
};

/// Entries of any content get their right checksum. Their sequence numbers lie close together, as
/// they must to have an order.
void forge_entries(test::NorFlash& flash, Input& input) {
  const auto first_sequence = input.take<uint32_t>();
  while (!input.done()) {
    const size_t at = input.take<uint8_t>() * kCellBytes % flash.bytes.size();
    const auto format = input.take<uint8_t>();
    const uint32_t sequence = first_sequence + input.take<uint8_t>();
    const auto cut = input.take<uint8_t>();
    const Bytes payload = input.bytes(input.take<uint8_t>());
    const Seed frame = Seed("GW")
                           .put(format)
                           .put(static_cast<uint8_t>(payload.size()))
                           .put(sequence)
                           .add({payload});
    const Bytes entry = sealed({frame.content.begin(), frame.content.end()});
    const size_t size = std::min(entry.size() - cut % entry.size(), flash.bytes.size() - at);
    std::copy_n(entry.begin(), size, &flash.bytes[at]);
  }
}

bool flash_record(Input& input) {
  const int build = input.take<uint8_t>() % kBuilds;
  test::NorFlash flash(input.pick(kRecordShapes));
  const Bytes stretches = input.piece();
  forge_entries(flash, input);
  Board board(build, flash);
  REQUIRE(board.opened <= GW_RECORD_INVALID && flash.writes == 0);
  Input readings(stretches);
  const gw_record_status saved = board.work(readings);
  REQUIRE(saved == GW_RECORD_SAVED || saved == GW_RECORD_UNCHANGED);
  if (saved == GW_RECORD_SAVED) {
    const Board next(build, flash);
    REQUIRE(next.opened == GW_RECORD_RESTORED && next.kept() == board.kept());
  }
  REQUIRE(flash.breaches == 0);
  return board.opened == GW_RECORD_RESTORED;
}

Seeds record_seeds() {
  const Seed cycles[kBuilds] = {cycle_stretches(13'900, 10'500, 300'000),
                                cycle_stretches(4200, 3000, 1000),
                                cycle_stretches(3550, 2500, 1065)};
  Seeds seeds;
  for (uint8_t build = 0; build < kBuilds; ++build) {
    test::NorFlash flash({4096, 2, 4, 10'000});
    Input readings(as_bytes(cycles[build].content));
    Board(build, flash).work(readings);
    Seed seed =
        Seed().put(build).put(build).piece(as_bytes(cycles[build].content)).put<uint32_t>(1);
    const uint8_t size = flash.bytes[3];
    const size_t slot = build == kBank ? 2 * kCellBytes : kCellBytes;
    for (uint8_t i = 0; i < 2; ++i) {
      seed.put<uint8_t>(2 * i).put<uint8_t>(1).put(i).put<uint8_t>(0).put(size);
      seed.add(ByteView(flash.bytes).subspan(2 * i * slot + 8, size));
    }
    seeds.push_back(seed);
  }
  return seeds;
}

}  // namespace

Target record_target() {
  return {{'r', flash_record, record_seeds}};
}

}  // namespace gaugeway::fuzz
