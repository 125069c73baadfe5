#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::import {

/// What a cycler says that it is doing.
enum class State { kOther, kCharge, kDischarge };

/// Reads "D", "CC_Chg", "CCCV DChg", "Discharging" and the like. Empty for a word that is no state.
std::optional<State> read_state(std::string_view cell);

/// Finds which way a log's current is positive: a battery's voltage falls when it is loaded.
class Polarity {
 public:
  struct Verdict {
    bool positive_is_charge = false;
    std::string_view basis;
  };

  /// The current has the log's own sign.
  void add(const analytics::Sample& sample, State state);

  /// Empty if the log does not show it. With `expected`, only strong evidence says otherwise.
  std::optional<Verdict> verdict(std::optional<bool> expected_charge) const;

  /// The current keeps one sign while the battery is both charged and discharged.
  bool lacks_sign() const;

 private:
  /// Sums over the changes of current that are of about one size.
  struct Steps {
    double together = 0;  ///< Of the change in current times the relative change in voltage.
    double magnitude = 0;
    double squares = 0;
    double current = 0;
  };

  struct Point {
    int64_t clock_ms = 0;
    double voltage = 0;
    double current = 0;
  };

  std::optional<bool> by_steps() const;
  std::optional<bool> by_drift() const;

  std::optional<Point> last_;
  std::array<Steps, 34> steps_{};  ///< By the binary logarithm of the change.
  double highest_ = 0;
  double lowest_ = 0;
  double by_state_ = 0;
  double stated_ = 0;

  // While the current holds steady. Voltages are relative.
  double drift_ = 0;
  double drift_noise_ = 0;
  double drift_current_ = 0;
  double drift_count_ = 0;
  double run_ = 0;
  double run_current_ = 0;
  double largest_rise_ = 0;
  double largest_fall_ = 0;
};

}  // namespace gaugeway::import
