// Feeds the file "readings" to a gauge of each kind. Writes all that they report to "output", and
// what an update costs to "costs". The same source runs on the host and, through semihosting, on
// microcontrollers; all of them are little-endian.

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "gaugeway/bank.h"
#include "gaugeway/model.h"
#include "gaugeway/profiles.h"
#include "meter.hpp"

namespace {

struct Input {
  uint32_t now_ms;
  int32_t voltage_mv;
  int32_t current_ua;
  int32_t temperature_centi_c;
  uint8_t valid;
  uint8_t charger;
  uint8_t active;
  uint8_t unused;
};

/// What a getter does not know stays 0.
struct Output {
  uint32_t flags;
  uint32_t remaining_uah;
  uint32_t capacity_uah;
  int32_t average_ua;
  uint32_t to_empty_s;
  uint32_t to_full_s;
  uint32_t equivalent_centi_cycles;
  uint16_t soc_centi_pct;
  uint16_t uncertainty_centi_pct;
  uint16_t mode;
  uint8_t packet[GW_MAX_PACKET_SIZE];
};
static_assert(sizeof(Input) == 20 && sizeof(Output) == 68, "no padding on any target");

struct Subject {
  const char* name;
  gw_config config;
  uint8_t sensors = 0xFF;
  int32_t voltage_halves = 2;
  int32_t current_scale = 1;

  gw_gauge gauge{};
  uint32_t now_ms = 0;
  gw_reading reading{};
  meter::Cost most;
  uint64_t instructions = 0;
};

void update(void* context) {
  auto& subject = *static_cast<Subject*>(context);
  gw_gauge_update(&subject.gauge, subject.now_ms, &subject.reading);
}

int32_t wrapping_product(int32_t a, int32_t b) {
  return static_cast<int32_t>(static_cast<uint32_t>(a) * static_cast<uint32_t>(b));
}

void feed(Subject& subject, const Input& input) {
  subject.now_ms = input.now_ms;
  subject.reading = {.valid = static_cast<uint8_t>(input.valid & subject.sensors),
                     .voltage_mv = wrapping_product(input.voltage_mv, subject.voltage_halves) / 2,
                     .current_ua = wrapping_product(input.current_ua, subject.current_scale),
                     .temperature_centi_c = input.temperature_centi_c,
                     .charger = input.charger,
                     .active = input.active != 0};
  const meter::Cost cost = meter::measure(update, &subject);
  subject.instructions += cost.instructions;
  if (cost.instructions > subject.most.instructions) subject.most.instructions = cost.instructions;
  if (cost.stack_bytes > subject.most.stack_bytes) subject.most.stack_bytes = cost.stack_bytes;
}

Output report(const gw_gauge* gauge) {
  Output out{.flags = gw_gauge_flags(gauge),
             .equivalent_centi_cycles = gw_gauge_equivalent_centi_cycles(gauge),
             .mode = static_cast<uint16_t>(gw_gauge_mode(gauge))};
  gw_gauge_remaining(gauge, &out.remaining_uah);
  gw_gauge_capacity(gauge, &out.capacity_uah);
  gw_gauge_average_current(gauge, &out.average_ua);
  gw_gauge_time_to_empty(gauge, &out.to_empty_s);
  gw_gauge_time_to_full(gauge, &out.to_full_s);
  gw_gauge_soc(gauge, &out.soc_centi_pct);
  gw_gauge_uncertainty(gauge, &out.uncertainty_centi_pct);
  gw_gauge_packet(gauge, 4, out.packet, sizeof out.packet);
  return out;
}

bool put(int file, const void* data, size_t size) {
  return write(file, data, size) == static_cast<ssize_t>(size);
}

bool put_cost(int file, const char* name, meter::Cost most, uint64_t mean) {
  char line[80];
  snprintf(line, sizeof line, "%s %u %u %u\n", name, static_cast<unsigned>(most.instructions),
           static_cast<unsigned>(mean), static_cast<unsigned>(most.stack_bytes));
  return put(file, line, strlen(line));
}

int create(const char* name) {
  return open(name, O_WRONLY | O_CREAT | O_TRUNC, 0644);
}

}  // namespace

int main() {
  gw_model model;
  gw_bank bank;
  const gw_bank_config bank_config{.peukert_milli = 1120, .full_hold_s = 60, .learn_gain = true};
  gw_config house{.profile = &gw_profile_lead_agm, .capacity_mah = 130000, .series_cells = 6};
  if (gw_bank_init(&bank, &bank_config, &house) != GW_BANK_OK) return 2;
  Subject subjects[] = {
      {"table",
       {.profile = &gw_profile_lipo, .capacity_mah = 3000, .filter = GW_FILTER_AVERAGE},
       GW_HAS_VOLTAGE | GW_HAS_TEMPERATURE},
      {"coulomb",
       {.profile = &gw_profile_lipo, .capacity_mah = 3000, .filter_window = GW_MAX_FILTER_WINDOW}},
      {"model",
       {.profile = &gw_profile_panasonic_18650pf,
        .estimator = &gw_model_estimator,
        .estimator_state = &model}},
      {"bank", house, 0xFF, 7, 50},
  };
  for (Subject& subject : subjects) {
    if (gw_gauge_init(&subject.gauge, &subject.config) != GW_CONFIG_OK) return 2;
  }
  const int readings = open("readings", O_RDONLY);
  const int output = create("output");
  const int costs = create("costs");
  uint32_t count = 0;
  for (Input input{}; read(readings, &input, sizeof input) == sizeof input; ++count) {
    for (Subject& subject : subjects) {
      feed(subject, input);
      const Output out = report(&subject.gauge);
      if (!put(output, &out, sizeof out)) return 3;
    }
  }
  if (count == 0) return 4;
  for (const Subject& subject : subjects) {
    if (!put_cost(costs, subject.name, subject.most, subject.instructions / count)) return 3;
  }
  const meter::Cost known = meter::measure(meter::known_work, nullptr);
  return put_cost(costs, "known", known, known.instructions) ? 0 : 3;
}
