#pragma once

#include <optional>
#include <span>

#include "gaugeway/analytics/assessment.hpp"
#include "history.hpp"
#include "life_primary.hpp"
#include "pack.hpp"
#include "span.hpp"

namespace gaugeway::analytics {

/// Keeps the evidence of a battery's wear, and draws health and remaining life from it.
class Ageing {
 public:
  struct Context {
    const Battery& battery;
    bool primary = false;
    bool may_have_current = false;
    Moment now;
  };

  void add(const Step& step, const std::optional<Pack>& pack);
  /// True if the cycle told the battery's size.
  bool add_cycle(const Ended& ended);
  void add_capacity(Moment at, double cycle, double capacity_mah);

  double cycles() const { return cycles_; }
  std::optional<double> inferred_rating_mah() const;
  std::optional<double> present_mah() const;

  Health health(const Question& question, const Context& context) const;
  RemainingLife life(const Question& question, std::span<const FadeCurve> peers,
                     const Context& context) const;
  FadeCurve fade_curve(const Context& context) const;

  void visit(auto& v) {
    v(cycles_, measured_, reported_, partial_, measured_basis_, partial_basis_, runtime_, level_,
      last_, soh_at_first_capacity_, primary_);
  }

 private:
  struct Evidence {
    Basis basis = Basis::kNone;
    const History* history = nullptr;
    double pct_per_unit = 0;
  };

  Evidence evidence(const Question& question, const Context& context) const;
  void add_level(const Step& step, const Pack& pack);
  Health primary_health(const Question& question) const;
  RemainingLife primary_life(const Question& question, const Context& context) const;

  double cycles_ = 0;  ///< The sum of the depths of the discharges.
  History measured_;   ///< mAh, from complete cycles and from parts matched to them.
  History reported_;   ///< %
  History partial_;    ///< mAh, on the word of a gauge or of the rating.
  History runtime_;    ///< Hours
  History level_;      ///< % left in a primary cell.
  Reading last_;       ///< The latest value of each kind.
  // Of the latest point in each.
  Basis measured_basis_ = Basis::kMeasuredCapacity;
  Basis partial_basis_ = Basis::kGaugeScaled;
  std::optional<double> soh_at_first_capacity_;
  PrimaryCell primary_;
};

}  // namespace gaugeway::analytics
