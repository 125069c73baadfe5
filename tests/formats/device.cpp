// formats_device profile FILE                   describes all that a gauge reads from a profile
// formats_device gauge|bank|history FILE        the same for an image of flash
// formats_device write-gauge|-bank|-history FILE   writes that image, and describes what it meant

#include <fstream>

#include "describe.hpp"
#include "device/cell.hpp"
#include "firmware/bank/house_bank.hpp"
#include "firmware/bank/nor_flash.hpp"
#include "gaugeway/protocol/history.hpp"
#include "gaugeway/record.h"
#include "gaugeway/service.h"
#include "replay/profile_file.hpp"

namespace gaugeway::test {
namespace {

// The fixtures were written with these two, so they cannot change.
constexpr gw_flash_geometry kGeometry{1024, 3, 4, 100'000};
constexpr gw_config kCell{.profile = &gw_profile_lipo, .capacity_mah = 1000, .filter_window = 1};

void require(bool condition, const char* problem) {
  if (!condition) throw std::runtime_error(problem);
}

void describe_profile(const std::string& file) {
  sim::Profile loaded;
  if (const sim::Problem problem = loaded.load(file)) throw std::runtime_error(*problem);
  const gw_profile& p = loaded.get();
  const Lines say;
  say("chemistry, capacity_mah, curve_uv_per_c", p.chemistry, p.capacity_mah, p.curve_uv_per_c);
  say("full, empty, critical, clear", p.full_mv, p.empty_mv, p.critical_mv, p.critical_clear_mv);
  say("curve points", p.curve_points);
  for (int i = 0; i < p.curve_points; ++i) {
    say.under("curve")(i, p.curve[i].mv, p.curve[i].soc_centi_pct);
  }
  require(p.circuit != nullptr, "the profile has no circuit");
  say("hysteresis_mv, doubt_pct", p.circuit->hysteresis_mv, p.circuit->doubt_pct);
  for (int i = 0; i < GW_CIRCUIT_BRANCHES; ++i) say.under("drop")(i, p.circuit->drop_deci_mv[i]);
}

void describe(const gw_record& record, const gw_gauge& gauge, const gw_bank* bank) {
  gw_saved g{};
  gw_gauge_export(&gauge, &g);
  const gw_calibration& c = record.calibration;
  const Lines say;
  say("rated_mah, series, chemistry", g.rated_mah, g.series_cells, g.chemistry);
  say("capacity_uah, remaining_uah", g.capacity_uah, g.remaining_uah);
  say("cycles, equivalent, remainder", g.charge_cycles, g.equivalent_centi_cycles,
      g.cycle_remainder_uah);
  say("since_full, since_reference, reference, marks", g.since_full_uah, g.since_reference_uah,
      g.reference_centi_pct, g.marks);
  say("calibration", c.voltage_gain_ppm, c.current_offset_ua, c.voltage_offset_mv);
  if (bank == nullptr) return;
  gw_bank_totals t{};
  gw_bank_get_totals(bank, &t);
  say("gain_ppm, alternator_offset_ua", gw_bank_gain_ppm(bank), gw_bank_alternator_offset_ua(bank));
  say("charged, discharged, alternator_uwh", t.charged_uwh, t.discharged_uwh, t.alternator_uwh);
  say("engine_ms, revolutions, alternator_ms", t.engine_ms, t.engine_revolutions, t.alternator_ms);
}

/// A worn cell behind a gauge, sampled every minute.
struct CyclingCell {
  CyclingCell() { require(gw_gauge_init(&gauge, &kCell) == GW_CONFIG_OK, "the gauge is refused"); }

  void sample() {
    const sim::Measurement m = cell.next().value_or(sim::Measurement{});
    const gw_reading reading{
        .valid = GW_HAS_VOLTAGE | GW_HAS_CURRENT | GW_HAS_TEMPERATURE,
        .voltage_mv = static_cast<int32_t>(1e3 * m.voltage_v.value_or(0)),
        .current_ua = static_cast<int32_t>(1e6 * m.current_a.value_or(0)),
        .temperature_centi_c = static_cast<int32_t>(1e2 * m.temperature_c.value_or(0))};
    gw_gauge_update(&gauge, now_ms += 60'000, &reading);
  }

  sim::Cell cell{{.interval_ms = 60'000,
                  .chemistry = sim::find_chemistry("lipo"),
                  .rated_mah = 1000,
                  .load_ma = 200,
                  .health_pct = 90}};
  gw_gauge gauge{};
  uint32_t now_ms = 0;
};

void open(gw_record& record, NorFlash& flash, gw_gauge& gauge, gw_bank* bank, bool blank) {
  const gw_record_status status = gw_record_open(&record, &flash.hal(), &gauge, bank);
  require(status == (blank ? GW_RECORD_BLANK : GW_RECORD_RESTORED), gw_record_status_text(status));
}

void flush(gw_record& record, uint32_t now_ms) {
  record.calibration = {1'012'345, -678, 9};
  require(gw_record_flush(&record, now_ms + 3'600'000) == GW_RECORD_SAVED, "nothing was saved");
}

void gauge_record(NorFlash& flash, bool write) {
  CyclingCell device;
  gw_record record{};
  open(record, flash, device.gauge, nullptr, write);
  for (int minute = 0; write && minute < 2000; ++minute) {
    device.sample();
    gw_record_update(&record, device.now_ms);
  }
  if (write) flush(record, device.now_ms);
  describe(record, device.gauge, nullptr);
}

void bank_record(NorFlash& flash, bool write) {
  HouseBank house({.learn_gain = true, .zero_alternator = true});
  gw_record record{};
  open(record, flash, house.gauge, &house.bank, write);
  const auto run = [&](int32_t mv, double amps, int hours, uint16_t rpm) {
    house.engine = {.valid = GW_ENGINE_HAS_RPM | GW_ENGINE_HAS_CURRENT,
                    .rpm = rpm,
                    .alternator_ua = rpm > 0 ? 45'000'000 : 300'000};
    for (int hour = 0; hour < hours; ++hour) {
      house.run(mv, amps, 3600);
      gw_record_update(&record, house.now_ms);
    }
  };
  for (int day = 0; write && day < 3; ++day) {
    run(13'800, 0, 1, 0);
    run(12'300, 14, 12, 0);
    run(13'500, -41, day < 2 ? 4 : 2, 1800);
  }
  if (write) flush(record, house.now_ms);
  describe(record, house.gauge, &house.bank);
}

void describe(const protocol::HistorySample& sample) {
  const protocol::Packet& p = sample.packet;
  Lines("sample/")(sample.number, sample.boot_id, sample.uptime_ms, p.version, p.uptime_ms,
                   p.voltage_mv, p.temperature_centi_c, p.soc_centi_pct, p.power_state,
                   p.status_flags, p.cycle_count, p.current_centi_ma, p.charge_centi_mah,
                   p.soh_centi_pct);
}

void describe(const gw_history& history) {
  Lines()("log, oldest, next", gw_history_log_id(&history), gw_history_oldest(&history),
          gw_history_next(&history));
}

/// Three boots, and enough to go round the ring.
void write_history(NorFlash& flash) {
  CyclingCell device;
  gw_history history{};
  std::vector<protocol::HistorySample> taken;
  for (const int samples : {200, 70, 50}) {
    require(gw_history_open_flash(&history, &flash.hal(), 77) == GW_HISTORY_OK, "it does not open");
    device.now_ms = 0;
    for (int i = 0; i < samples; ++i) {
      device.sample();
      uint8_t bytes[GW_MAX_PACKET_SIZE];
      const size_t size = gw_gauge_packet(&device.gauge, 4, bytes, sizeof bytes);
      taken.push_back({gw_history_next(&history), gw_history_boot_id(&history), device.now_ms});
      require(protocol::decode(bytes, size, taken.back().packet) == protocol::DecodeStatus::kOk &&
                  gw_history_add(&history, bytes, size) == GW_HISTORY_OK,
              "a sample is refused");
    }
  }
  describe(history);
  for (const auto& sample : std::span(taken).subspan(gw_history_oldest(&history))) describe(sample);
}

/// As a gateway would get it after the next boot. It fits in one reply.
void read_history(NorFlash& flash) {
  gw_history history{};
  require(gw_history_open_flash(&history, &flash.hal(), 1) == GW_HISTORY_OK, "it does not open");
  describe(history);
  uint8_t request[protocol::kRequestSize];
  encode(protocol::HistoryRequest{}, request);
  gw_transfer transfer{};
  require(gw_transfer_request(&transfer, &history, 0, true, request, sizeof request) == 0,
          "the request is refused");
  std::vector<uint8_t> reply;
  uint8_t frame[244];
  while (const size_t size = gw_transfer_frame(&transfer, 247, frame, sizeof frame)) {
    reply.insert(reply.end(), frame + protocol::kFrameHeaderSize, frame + size);
    gw_transfer_sent(&transfer);
  }
  protocol::EntryCoder coder;
  for (size_t at = protocol::kHeadSize; at < reply.size();) {
    const size_t size = coder.decode(&reply[at], reply.size() - at);
    require(size > 0, "an entry is malformed");
    describe(coder.last());
    at += size;
  }
}

void run(std::string_view verb, const std::string& file) {
  if (verb == "profile") return describe_profile(file);
  const bool write = verb.starts_with("write-");
  NorFlash flash(kGeometry);
  auto* image = reinterpret_cast<char*>(flash.bytes.data());
  const std::streamsize size = std::ssize(flash.bytes);
  require(write || std::ifstream(file, std::ios::binary).read(image, size), "cannot read the file");
  if (verb.ends_with("gauge")) {
    gauge_record(flash, write);
  } else if (verb.ends_with("bank")) {
    bank_record(flash, write);
  } else {
    require(verb.ends_with("history"), "unknown verb");
    write ? write_history(flash) : read_history(flash);
  }
  require(!write || std::ofstream(file, std::ios::binary).write(image, size).flush(),
          "cannot write the file");
}

}  // namespace
}  // namespace gaugeway::test

int main(int argc, char** argv) {
  try {
    gaugeway::test::require(argc == 3, "usage: formats_device VERB FILE");
    gaugeway::test::run(argv[1], argv[2]);
    return 0;
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 1;
  }
}
