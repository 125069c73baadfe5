// libFuzzer's way into one target. `--write-seeds FOLDER` writes the seeds there, and exits.

#include <fmt/core.h>

#include <cstdlib>
#include <fstream>

#include "fuzz/fuzz.hpp"

namespace fuzz = gaugeway::fuzz;

extern "C" int LLVMFuzzerInitialize(int* count, char*** words) {
  if (*count != 3 || std::string_view((*words)[1]) != "--write-seeds") return 0;
  int number = 0;
  for (const std::string& seed : fuzz::seeds_of(fuzz::GAUGEWAY_FUZZ_TARGET())) {
    std::ofstream file(fmt::format("{}/seed-{}", (*words)[2], ++number), std::ios::binary);
    REQUIRE(file << seed << std::flush);
  }
  std::exit(0);
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const fuzz::Target target = fuzz::GAUGEWAY_FUZZ_TARGET();
  fuzz::run(target, {data, size});
  return 0;
}
