#pragma once

#include <optional>

#include "pack.hpp"
#include "span.hpp"

namespace gaugeway::analytics {

/// Cuts measured current into discharges and charges. A leg runs from one turning point of the
/// net charge to the next, so pauses and brief reversals stay inside it.
class ChargeCycles {
 public:
  struct Context {
    const std::optional<Pack>& pack;
    std::optional<double> capacity_mah;
    int64_t discharges = 0;  ///< Those that have ended.
  };

  std::optional<Ended> add(const Step& step, const Context& context);
  std::optional<Cycle> in_progress(const Context& context) const;
  bool charging() const { return confirmed_ && leg_.net_mah < 0; }

  void visit(auto& v) {
    v(leg_, tail_, confirmed_, gap_after_leg_, empty_at_mah_, lowest_v_, largest_mah_, topped_,
      emptied_, charged_wh_);
  }

 private:
  double sign() const { return leg_.net_mah < 0 ? -1 : 1; }
  double least_mah(const Context& context) const;
  bool at_empty() const;
  bool has_turned(double least) const;
  bool is_over(const Step& step, const Context& context) const;
  void take(const Step& step, const Context& context);
  Cycle describe(const Context& context) const;
  std::optional<Ended> close(const Context& context);

  Span leg_;                ///< Up to the furthest point so far.
  Span tail_;               ///< Since then: a rest, or the start of the next leg.
  bool confirmed_ = false;  ///< The leg is too big to be noise.
  bool gap_after_leg_ = false;
  std::optional<double> empty_at_mah_;  ///< The leg's charge when the voltage last said empty.
  double lowest_v_ = 0;                 ///< Has a meaning only with `empty_at_mah_`.
  double largest_mah_ = 0;
  // How the leg before this one ended.
  bool topped_ = false;
  bool emptied_ = false;
  std::optional<double> charged_wh_;  ///< If it was a complete charge.
};

}  // namespace gaugeway::analytics
