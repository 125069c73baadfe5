#pragma once

#include "archive.hpp"
#include "reading.hpp"

namespace gaugeway::analytics {

/// Voltage and current against the charge given, over one unbroken stretch of discharge. It has
/// fixed room: when that is full, neighbouring bins merge.
class Trace {
 public:
  struct Point {
    double mah = 0;  ///< From the start of the stretch.
    double voltage_v = 0;
    double current_ma = 0;
  };

  /// False, and ignored, if the step breaks the stretch: a gap, or a charge of `turn_mah`.
  bool add(const Step& step, double turn_mah);
  /// Keeps its memory, since noise at rest starts a new stretch every few samples.
  void clear();
  double mah() const { return furthest_mah_; }
  /// Means, weighted by charge.
  std::vector<Point> points() const;

  void visit(auto& v) { v(bins_, bin_mah_, net_mah_, furthest_mah_); }

 private:
  struct Bin {
    double volt_mah = 0;
    double ma_mah = 0;

    void visit(auto& v) { v(volt_mah, ma_mah); }
  };
  static constexpr size_t kBins = 40;
  static constexpr double kFinestMah = 0.01;

  void widen();

  Bounded<Bin, kBins> bins_;
  double bin_mah_ = kFinestMah;
  double net_mah_ = 0;
  double furthest_mah_ = 0;  ///< Charge that is given again after regeneration is not traced twice.
};

}  // namespace gaugeway::analytics
