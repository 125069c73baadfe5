// Each step of a packet's way from its bytes to a request, alone and with warm caches. The input is
// a day of a noisy device, and each time is for one sample. Arguments go to Google Benchmark.

#include <benchmark/benchmark.h>

#include "analysis/device_analysis.hpp"
#include "noisy_device.hpp"
#include "sinks/gzip.hpp"
#include "sinks/line_protocol.hpp"
#include "store/blocks.hpp"
#include "store/sample_codec.hpp"

namespace gaugeway::bench {
namespace {

constexpr int64_t kSamples = 21 * store::kMaxRunSamples;
constexpr int64_t kStartMs = 1'800'000'000'000;

struct Day {
  std::vector<std::vector<uint8_t>> packets;
  std::vector<Record> records;

  Day() {
    NoisyDevice device(0);
    for (int64_t i = 0; i < kSamples; ++i) {
      uint8_t bytes[protocol::kMaxPacketSize];
      packets.emplace_back(bytes, bytes + protocol::encode(device.sample(), bytes, sizeof bytes));
      records.push_back(*decode_record(packets.back(), true));
      const auto uptime_ms = static_cast<int64_t>(device.uptime_ms());
      records.back().sample.at = {kStartMs + uptime_ms, uptime_ms};
    }
  }
};

const Day& day() {
  static const Day day;
  return day;
}

/// Times `work`, which deals with the whole day.
template <typename Work>
void time_day(benchmark::State& state, Work work) {
  day();
  while (state.KeepRunningBatch(kSamples)) work();
}

template <typename Work>
void for_each_run(Work work) {
  for (std::span rest(day().records); !rest.empty(); rest = rest.subspan(store::kMaxRunSamples)) {
    work(rest.first(store::kMaxRunSamples));
  }
}

std::string lines_of(std::span<const Record> records) {
  std::string lines;
  for (const Record& record : records) sinks::append_line(lines, "iBattery-000001", record);
  return lines;
}

void decode(benchmark::State& state) {
  time_day(state, [] {
    for (const auto& packet : day().packets) benchmark::DoNotOptimize(decode_record(packet, true));
  });
}

void analyse(benchmark::State& state) {
  time_day(state, [] {
    analysis::DeviceAnalysis analysis({.rated_mah = 2000}, 80);
    std::vector<Finding> findings;
    for (const Record& record : day().records) analysis.add(record.sample, findings);
    benchmark::DoNotOptimize(findings);
  });
}

void encode_for_journal(benchmark::State& state) {
  // What one device gives a commit by default.
  static constexpr size_t kRun = 5;
  time_day(state, [] {
    store::Bytes bytes;
    for (std::span rest(day().records); !rest.empty();) {
      const auto run = rest.first(std::min(kRun, rest.size()));
      store::encode_samples(run, 0, bytes);
      rest = rest.subspan(run.size());
    }
    benchmark::DoNotOptimize(bytes);
  });
}

void pack_block(benchmark::State& state) {
  time_day(state, [] {
    for_each_run([](auto run) { benchmark::DoNotOptimize(store::pack_block(run)); });
  });
}

void decode_run(benchmark::State& state) {
  std::vector<store::Bytes> runs;
  for_each_run([&runs](auto run) { store::encode_samples(run, 0, runs.emplace_back()); });
  time_day(state, [&runs] {
    for (const auto& run : runs) benchmark::DoNotOptimize(store::decode_samples(run, 0));
  });
}

void line_protocol(benchmark::State& state) {
  time_day(state, [] { for_each_run([](auto run) { benchmark::DoNotOptimize(lines_of(run)); }); });
}

void gzip(benchmark::State& state) {
  std::vector<std::string> bodies;
  for_each_run([&bodies](auto run) { bodies.push_back(lines_of(run)); });
  time_day(state, [&bodies] {
    for (const auto& body : bodies) benchmark::DoNotOptimize(sinks::gzip(body));
  });
}

BENCHMARK(decode);
BENCHMARK(analyse);
BENCHMARK(encode_for_journal);
BENCHMARK(pack_block);
BENCHMARK(decode_run);
BENCHMARK(line_protocol);
BENCHMARK(gzip);

}  // namespace
}  // namespace gaugeway::bench

BENCHMARK_MAIN();
