#pragma once

#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>
#include <string>

#include "base/time.hpp"

namespace gaugeway::faults {

/// Random choices that follow from a seed alone, whatever the standard library (SplitMix64).
class Chance {
 public:
  explicit Chance(uint64_t seed) : state_(seed) {}

  uint64_t next() {
    uint64_t z = state_ += 0x9E3779B97F4A7C15;
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EB;
    return z ^ (z >> 31U);
  }

  int64_t below(int64_t end) { return static_cast<int64_t>(next() % end); }
  int64_t between(int64_t least, int64_t most) { return least + below(most - least + 1); }
  bool percent(int64_t share) { return below(100) < share; }

  /// Each order of magnitude is as likely as any other.
  Millis span(Millis least, Millis most) {
    const auto low = static_cast<double>(least.count());
    const double share = static_cast<double>(below(1'000'000)) / 1e6;
    return Millis{std::llround(low * std::pow(static_cast<double>(most.count()) / low, share))};
  }

 private:
  uint64_t state_;
};

struct Seeds {
  int64_t first = 1;
  int64_t last = 1;
};

/// GAUGEWAY_FAULT_SEEDS, which is a seed or FIRST-LAST, or else `usual`.
inline Seeds chosen_seeds(Seeds usual) {
  const char* text = std::getenv("GAUGEWAY_FAULT_SEEDS");
  if (text == nullptr) return usual;
  char* end = nullptr;
  Seeds seeds;
  seeds.first = seeds.last = std::strtoll(text, &end, 10);
  if (*end == '-') seeds.last = std::strtoll(end + 1, &end, 10);
  if (*end != '\0' || seeds.first < 1 || seeds.last < seeds.first) {
    throw std::invalid_argument("GAUGEWAY_FAULT_SEEDS takes a seed such as 7, or a range: 1-100");
  }
  return seeds;
}

}  // namespace gaugeway::faults
