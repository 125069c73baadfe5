#include "trace.hpp"

#include <algorithm>

namespace gaugeway::analytics {

void Trace::clear() {
  bins_.clear();
  bin_mah_ = kFinestMah;
  net_mah_ = furthest_mah_ = 0;
}

void Trace::widen() {
  const size_t size = (bins_.size() + 1) / 2;
  bins_.resize(2 * size);
  for (size_t i = 0; i < size; ++i) {
    bins_[i] = {bins_[2 * i].volt_mah + bins_[2 * i + 1].volt_mah,
                bins_[2 * i].ma_mah + bins_[2 * i + 1].ma_mah};
  }
  bins_.resize(size);
  bin_mah_ = std::max(2 * bin_mah_, kFinestMah);
}

bool Trace::add(const Step& step, double turn_mah) {
  const auto& voltage_v = step.now.voltage_v ? step.now.voltage_v : step.before.voltage_v;
  if (step.gap || !voltage_v) return false;
  const double current_ma = step.now.current_ma.value_or(0);
  const double net_mah = net_mah_ + current_ma * step.seconds / kSecondsPerHour;
  if (net_mah < 0 || net_mah < furthest_mah_ - turn_mah) return false;
  net_mah_ = net_mah;
  if (net_mah <= furthest_mah_) return true;

  while (net_mah >= kBins * bin_mah_) widen();
  const auto bin_of = [this](double mah) {
    return static_cast<size_t>(std::clamp(mah / bin_mah_, 0.0, kBins - 1.0));
  };
  const size_t last = bin_of(net_mah);
  bins_.resize(last + 1);
  for (size_t i = bin_of(furthest_mah_); i <= last; ++i) {
    const double edge_mah = static_cast<double>(i) * bin_mah_;
    const double mah = std::min(net_mah, edge_mah + bin_mah_) - std::max(furthest_mah_, edge_mah);
    bins_[i].volt_mah += mah * *voltage_v;
    bins_[i].ma_mah += mah * current_ma;
  }
  furthest_mah_ = net_mah;
  return true;
}

std::vector<Trace::Point> Trace::points() const {
  std::vector<Point> points;
  points.reserve(bins_.size());
  double edge_mah = 0;
  for (const Bin& bin : bins_) {
    const double mah = std::min(bin_mah_, furthest_mah_ - edge_mah);
    if (mah > 1e-6) points.push_back({edge_mah + mah / 2, bin.volt_mah / mah, bin.ma_mah / mah});
    edge_mah += bin_mah_;
  }
  return points;
}

}  // namespace gaugeway::analytics
