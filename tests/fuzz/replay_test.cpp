// The fuzz targets without a fuzzer: their seeds, and every input that once broke a parser.

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>

#include "fuzz/fuzz.hpp"

namespace gaugeway::fuzz {
namespace {

std::map<std::string, Target> all_targets() {
  return {{"packets", packets_target()},   {"history", history_target()},
          {"import", import_target()},     {"replies", replies_target()},
          {"profiles", profiles_target()}, {"record", record_target()},
          {"stored", stored_target()},     {"settings", settings_target()}};
}

TEST(Fuzz, EverySeedIsAccepted) {
  for (const auto& [name, target] : all_targets()) {
    int number = 0;
    for (const std::string& seed : seeds_of(target)) {
      SCOPED_TRACE(name + " seed-" + std::to_string(++number) + ", of part " + seed[0]);
      EXPECT_TRUE(run(target, as_bytes(seed)));
    }
  }
}

TEST(Fuzz, EveryPastFindingKeepsTheProperties) {
  const auto targets = all_targets();
  int count = 0;
  for (const auto& file : std::filesystem::directory_iterator(GAUGEWAY_FUZZ_FINDINGS)) {
    const std::string name = file.path().filename();
    std::ostringstream content;
    content << std::ifstream(file.path(), std::ios::binary).rdbuf();
    EXPECT_NO_THROW(run(targets.at(name.substr(0, name.find('-'))), as_bytes(content.str())))
        << name;
    ++count;
  }
  EXPECT_GT(count, 0);
}

}  // namespace
}  // namespace gaugeway::fuzz
