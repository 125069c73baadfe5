#include "faults/simulation/simulation.hpp"

namespace gaugeway::faults {
namespace {

using Months = store::FolderTest;

#ifdef __SANITIZE_ADDRESS__
constexpr bool kHasTime = false;
#else
constexpr bool kHasTime = true;
#endif

/// What a run must have met for its verdict to mean anything.
constexpr const char* kExpected[] = {
    "link drop",         "repeated packet",   "device reboot",
    "uptime wrap",       "ring overwritten",  "ring lost",
    "estimated time",    "clock step back",   "clock step forward",
    "database outage",   "database busy",     "token refused",
    "lost request",      "lost reply",        "write cut short",
    "request too large", "partial write",     "refused line",
    "sample set aside",  "sample sent again", "sample lost to the size cap",
    "clean stop",        "clean shutdown",    "kill",
    "power cut",         "kill amid a write", "uncommitted samples lost",
    "failed start",      "full disk",         "failed write",
    "failed sync",       "torn sector",       "alert"};

TEST_F(Months, OfFaultsLeaveEverySampleDeliveredWithOneTimeOrAccountedFor) {
  const Seeds seeds = chosen_seeds({1, 2});
  const bool is_replay = seeds.first == seeds.last;
  std::map<std::string, int64_t> counts;
  for (int64_t seed = seeds.first; seed <= seeds.last; ++seed) {
    Simulation simulation(folder / std::to_string(seed), seed, is_replay);
    try {
      simulation.run(std::chrono::days{kHasTime ? 60 : 5});
    } catch (const std::exception& violation) {
      ADD_FAILURE() << violation.what() << "\nReplay it with GAUGEWAY_FAULT_SEEDS=" << seed;
    }
    for (const auto& [event, count] : simulation.world().counts) counts[event] += count;
  }
  for (const auto& [event, count] : counts) fmt::print("{:>10} {}\n", count, event);
  if (is_replay || !kHasTime) return;
  for (const char* event : kExpected) EXPECT_GT(counts[event], 0) << event;
}

TEST_F(Months, AreTheSameForTheSameSeedAndDifferForAnother) {
  const auto digest = [this](const char* name, uint64_t seed) {
    Simulation simulation(folder / name, seed, false);
    simulation.run(24h);
    return simulation.world().digest;
  };
  const uint64_t first = digest("first", 7);
  EXPECT_NE(digest("other", 8), first);
  EXPECT_EQ(digest("again", 7), first);
}

}  // namespace
}  // namespace gaugeway::faults
