#pragma once

#include <limits>
#include <random>

namespace gaugeway::test {

/// Seeded integers that favour the ends of their type, and have every magnitude.
class Extremes {
 public:
  template <typename T>
  T any() {
    switch (engine_() % 8) {
      case 0:
        return std::numeric_limits<T>::min();
      case 1:
        return std::numeric_limits<T>::max();
      case 2:
        return static_cast<T>(engine_());
      default:
        return static_cast<T>(engine_() >> (63 - engine_() % (8 * sizeof(T))));
    }
  }

  template <typename... T>
  void fill(T&... values) {
    ((values = any<T>()), ...);
  }

  /// From 0 to `bound` - 1.
  unsigned below(unsigned bound) { return static_cast<unsigned>(engine_() % bound); }

 private:
  std::mt19937_64 engine_{1};
};

}  // namespace gaugeway::test
