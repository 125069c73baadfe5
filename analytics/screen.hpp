#pragma once

#include <optional>

#include "reading.hpp"

namespace gaugeway::analytics {

struct Screened {
  Step step;
  bool sensor_fault = false;  ///< Something impossible was left out of the step.
  bool blank = false;         ///< Nothing electrical is left: only the alarms take this step.
  // Bits of `protocol::Failed`.
  uint32_t impossible = 0;
  uint32_t flagged = 0;  ///< By the device itself.
  bool rebooted = false;
};

/// Turns samples into steps: drops what is impossible, and finds gaps and recalibrations.
class Screen {
 public:
  /// `capacity_mah` is the best idea of the battery's size, if there is one.
  Screened add(const Sample& sample, std::optional<double> capacity_mah);

  void visit(auto& v) { v(last_, usual_interval_s_, rebooted_); }

 private:
  bool is_gap(double seconds);

  std::optional<Reading> last_;
  std::optional<double> usual_interval_s_;
  bool rebooted_ = false;  ///< Since `last_`.
};

}  // namespace gaugeway::analytics
