// Profiles and the files that they are fitted to, and the simulator's other inputs.

#include <algorithm>
#include <cmath>

#include "device/recorded_log.hpp"
#include "device/spec.hpp"
#include "fuzz/gauge_run.hpp"
#include "gaugeway/model.h"
#include "gaugeway/profiles.h"
#include "profile/writers.hpp"
#include "replay/profile_file.hpp"

namespace gaugeway::fuzz {
namespace {

bool check_problem(std::string_view problem) {
  REQUIRE(!problem.empty() &&
          std::ranges::none_of(problem, [](uint8_t c) { return c < ' ' || c == 0x7F; }));
  return false;
}

/// False if the gauge refuses the profile.
bool run_gauge(const gw_profile& profile, Input& readings) {
  gw_model model{};
  const gw_config config{.profile = &profile,
                         .capacity_mah = profile.capacity_mah == 0 ? 1000U : 0U,
                         .estimator = profile.circuit != nullptr ? &gw_model_estimator : nullptr,
                         .estimator_state = &model};
  gw_gauge gauge{};
  if (gw_gauge_init(&gauge, &config) != GW_CONFIG_OK) return false;
  for (uint32_t now_ms = 0; !readings.done();) run_stretch(gauge, now_ms, readings);
  return true;
}

Seed cycle_of(const gw_profile& profile) {
  return cycle_stretches(profile.full_mv, profile.empty_mv,
                         static_cast<int32_t>(std::max(profile.capacity_mah, 1000U)));
}

std::string text_of(const gw_profile& profile) {
  const profile::Fitted fitted{profile,
                               {profile.curve, profile.curve + profile.curve_points},
                               profile.circuit != nullptr ? *profile.circuit : gw_circuit{}};
  return profile::to_text(fitted, {"cell", ""});
}

bool text_profile(Input& input) {
  sim::Profile read;
  if (const auto problem = read.load(MemoryFile(input.text()).path()))
    return check_problem(*problem);
  const std::string text = text_of(read.get());
  sim::Profile again;
  REQUIRE(!again.load(MemoryFile(text).path()) && text_of(again.get()) == text);
  const Seed cycle = cycle_of(read.get());
  Input readings(as_bytes(cycle.content));
  return run_gauge(read.get(), readings);
}

Seeds text_profile_seeds() {
  return {text_of(gw_profile_a123_lfp),
          "gaugeway-profile 1\nchemistry lipo # A comment\nfull_mv 4200\nempty_mv 3000\n"
          "critical_mv 3300\ncritical_clear_mv 3400\ncurve_uv_per_c -300\ncurve 4200 100\n"
          "curve 3800 45.5\ncurve 3000 0\nend\n"};
}

/// The tables that firmware links, which only gw_gauge_init checks.
bool table_profile(Input& input) {
  gw_profile profile{input.take<uint8_t>(), input.take<uint8_t>(), input.take<uint8_t>()};
  profile.curve_uv_per_c = input.take<int16_t>();
  for (uint16_t* mv :
       {&profile.full_mv, &profile.empty_mv, &profile.critical_mv, &profile.critical_clear_mv}) {
    *mv = input.take<uint16_t>();
  }
  profile.capacity_mah = input.take<uint32_t>();
  std::vector<gw_curve_point> curve(profile.curve_points);
  for (gw_curve_point& point : curve) point = input.take<gw_curve_point>();
  profile.curve = curve.data();
  gw_circuit circuit{};
  if (input.take<uint8_t>() != 0) profile.circuit = &(circuit = input.take<gw_circuit>());
  return run_gauge(profile, input);
}

Seeds table_profile_seeds() {
  Seeds seeds;
  for (const gw_profile& p : {gw_profile_a123_lfp, gw_profile_panasonic_18650pf, gw_profile_cr2032,
                              gw_profile_lead_agm}) {
    Seed seed = Seed().put(p.version).put(p.chemistry).put(p.curve_points).put(p.curve_uv_per_c);
    seed.put(p.full_mv)
        .put(p.empty_mv)
        .put(p.critical_mv)
        .put(p.critical_clear_mv)
        .put(p.capacity_mah);
    for (size_t i = 0; i < p.curve_points; ++i) seed.put(p.curve[i]);
    seed.put(p.circuit != nullptr);
    if (p.circuit != nullptr) seed.put(*p.circuit);
    seeds.push_back(seed.add(cycle_of(p)));
  }
  return seeds;
}

bool lab_run(Input& input) {
  const auto read = profile::read_run(MemoryFile(input.text()).path(), 1000);
  if (!read) return check_problem(read.error().message);
  REQUIRE(read->samples.size() >= 2);
  REQUIRE(std::ranges::is_sorted(read->samples, {}, &profile::LabSample::time_s));
  for (const profile::LabSample& sample : read->samples) {
    REQUIRE(sample.soc >= 0 && sample.soc <= 1 && sample.voltage_v >= 0.5 &&
            sample.voltage_v <= 5.5);
    REQUIRE(std::isfinite(sample.load_c) && std::abs(sample.temperature_c) <= 120);
  }
  return true;
}

Seeds run_seeds() {
  return {"time_s,voltage_v,current_a,temperature_c,soc_true\n0,4.1,1,25,1\n360,4.0,1,25,0.9\n",
          "Cell 7\r\n\"TIME_S\";voltage_v;current_a;temperature_c;soc_true\r\n0;4,1;0,5;-5;0,5\r\n"
          "72;4,05;0,5;-5;0,49\r\n"};
}

bool slow_curves(Input& input) {
  const auto read = profile::read_slow_curves(MemoryFile(input.text()).path());
  if (!read) return check_problem(read.error().message);
  for (const double volts : read->discharge.volts) REQUIRE(std::abs(volts) <= 5.5);
  REQUIRE(read->discharge.at(1) > read->discharge.at(0));
  REQUIRE(read->gap_v.value_or(0) >= 0 && read->gap_v.value_or(0) <= 10);
  return true;
}

Seeds slow_curve_seeds() {
  return {"soc,discharge_v,ocv_v,charge_v\n0,3.0,3.02,3.04\n0.5,3.6,3.62,3.64\n1,4.1,4.12,4.14\n",
          "soc\tocv_v\tcharge_v\n0,98\t3,5\t\n0,02\t2,5\t\n"};
}

bool played_log(Input& input) {
  std::unique_ptr<sim::Source> source;
  if (const auto problem = sim::open_log(MemoryFile(input.text()).path(), source))
    return check_problem(*problem);
  int64_t earliest_ms = source->start_ms();
  while (const auto row = source->next()) {
    REQUIRE(row->time_ms >= earliest_ms);
    earliest_ms = row->time_ms + 1;
    for (const auto value : {row->voltage_v, row->current_a, row->temperature_c}) {
      REQUIRE(std::isfinite(value.value_or(0)));
    }
  }
  const sim::Problem problem = source->problem();
  return !problem || check_problem(*problem);
}

bool device_list(Input& input) {
  std::vector<sim::DeviceSpec> specs;
  if (const auto problem = sim::parse_devices(input.text(), specs)) return check_problem(*problem);
  REQUIRE(!specs.empty() && specs.size() <= sim::kMaxDevices);
  const sim::DeviceSpec& spec = specs.back();
  REQUIRE(sim::parse_address(sim::address_text(spec.address)) == spec.address);
  REQUIRE(sim::unescape(sim::escape(spec.name)) == spec.name);
  REQUIRE(spec.chemistry != nullptr && spec.rated_mah > 0 && spec.load_ma > 0 &&
          spec.interval_ms > 0);
  return true;
}

Seeds device_list_seeds() {
  return {
      "name=a%20b,address=C0:BA:00:00:00:07,cell=lfp,capacity=900,load=5,soc=50,version=4,count=2",
      "history=4096,storage=flash,bank,adapters=0+1,speed=max,samples=9,visit=60,drops=1",
      "service=level,faults=drop@3+reboot@5+silent:4@9+raw:01ff@2"};
}

}  // namespace

Target profiles_target() {
  return {{'p', text_profile, text_profile_seeds},
          {'t', table_profile, table_profile_seeds},
          {'r', lab_run, run_seeds},
          {'c', slow_curves, slow_curve_seeds},
          {'l', played_log, run_seeds},
          {'d', device_list, device_list_seeds}};
}

}  // namespace gaugeway::fuzz
