#pragma once

#include <optional>

#include "pack.hpp"
#include "reference.hpp"
#include "span.hpp"

namespace gaugeway::analytics {

/// Finds a battery's capacity in whatever discharges and charges it gets, without a gauge's help.
class Sizer {
 public:
  struct Context {
    const Pack& pack;
    std::optional<double> rated_mah;
    std::optional<double> resistance_mohm;
    std::optional<double> step_ohms;  ///< Of a load that came on as this cycle began.
  };

  void add(const Step& step, const std::optional<Pack>& pack, std::optional<double> capacity_mah);
  /// Sets `ended.size`, and withdraws `complete` from a discharge that only looks so. Comes before
  /// `add` of the step that ended the cycle.
  void judge(Ended& ended, const Context& context);

  void visit(auto& v) {
    v(trace_, longest_, reference_, provisional_, cutoff_v_, empty_rest_v_, lowest_idle_v_,
      surprised_, charge_yield_, correction_, matched_mah_, last_);
  }

 private:
  /// The discharge before the present charge.
  struct Last {
    double mah = 0;
    bool complete = false;
    std::optional<double> matched_mah;  ///< Before the correction.

    void visit(auto& v) { v(mah, complete, matched_mah); }
  };

  bool reached_empty(const Ended& ended, const Trace& trace, const Pack& pack) const;
  bool is_whole(const Ended& ended, const Trace& trace, const Context& context) const;
  void learn(const Ended& ended, const Trace& trace, const Context& context);
  void judge_discharge(Ended& ended, const Trace& trace, const Context& context);
  void judge_charge(Ended& ended, const Pack& pack);

  Trace trace_;
  Trace longest_;  ///< Of the stretches of this discharge that are over.
  std::optional<Reference> reference_;
  bool provisional_ = false;  ///< The reference is a partial discharge, taken to be of a new cell.
  // How complete discharges end: under load, and at the lowest of the rest that follows.
  std::optional<double> cutoff_v_;
  std::optional<double> empty_rest_v_;
  std::optional<double> lowest_idle_v_;  ///< Since the last charge.
  bool surprised_ =
      false;  ///< The last complete discharge was too unlike the others to learn from.
  std::optional<double> charge_yield_;  ///< Charge out for charge in.
  double correction_ = 1;               ///< Of matched capacities, by charges from empty to full.
  std::optional<double> matched_mah_;   ///< The latest, before the correction.
  std::optional<Last> last_;
};

}  // namespace gaugeway::analytics
