#pragma once

#include <array>
#include <optional>

#include "trace.hpp"

namespace gaugeway::analytics {

/// A battery's own discharge curve: its voltage, less the load's share, against the share of its
/// charge that is gone. A later, partial discharge is sized by how it must be stretched to fit.
class Reference {
 public:
  struct Match {
    double capacity_mah = 0;
    double start = 0;  ///< The share of the charge that was gone when the stretch began.
  };

  /// What else is known of a stretch.
  struct Clues {
    bool from_full = false;
    bool to_empty = false;
    std::optional<double> temperature_c;
    std::optional<double> ohms;          ///< Of the step that began it.
    std::optional<double> expected_mah;  ///< The last capacity, to decide between near ties.
  };

  /// `trace` ran over the first part, or all, of `capacity_mah`. Empty if it is too coarse.
  static std::optional<Reference> of(const Trace& trace, double capacity_mah, double ohms,
                                     std::optional<double> temperature_c);
  /// Moves half way to `newer`, or all the way if that is of other conditions.
  void follow(const Reference& newer);

  /// Empty if the stretch is too short or too flat to tell, or fits nowhere.
  std::optional<Match> match(const Trace& trace, const Clues& clues) const;
  /// Whether a step at this temperature is too deep to be the start of a load.
  bool is_leap(double ohms, std::optional<double> temperature_c) const;
  double capacity_mah() const { return capacity_mah_; }

  void visit(auto& v) { v(voltage_v_, covered_, capacity_mah_, ohms_, temperature_c_); }

 private:
  struct Fit {
    double start = 0;
    double depth = 0;
    double cost = 1e30;  ///< In square volts.
  };
  using Points = std::vector<Trace::Point>;
  static constexpr size_t kPoints = 33;

  bool is_like(std::optional<double> temperature_c) const;
  double voltage_at(double share) const;
  double cost(const Points& points, double mah, const Clues& clues, double start,
              double depth) const;
  Fit search(const Points& points, double mah, const Clues& clues) const;

  std::array<double, kPoints> voltage_v_{};  ///< Evenly from 0 to `covered_`.
  double covered_ = 1;
  double capacity_mah_ = 0;
  double ohms_ = 0;
  std::optional<double> temperature_c_;
};

}  // namespace gaugeway::analytics
