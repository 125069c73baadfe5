// Lets forecast.py put questions to the product's Analyzer. Each line of input gets one of output:
//
//   cell RATED_MAH (CYCLE MAH)...            adds a cell; they are numbered from 0
//   prior NUMBER...                          a LifePrior's members; none for the built-in one
//   fleet (CELL LAST_CYCLE)...               the peers from now on
//   shape CELL FIRST LAST THRESHOLD          the cycles in that stretch, and its FadeShape
//   life CELL FIRST LAST THRESHOLD           the end cycle, low and high (0 if none), peers,
//   seconds

#include <chrono>
#include <cmath>
#include <iostream>
#include <map>
#include <sstream>
#include <stdexcept>

#include "gaugeway/analytics/analyzer.hpp"
#include "gaugeway/analytics/prior.hpp"

namespace {

using namespace gaugeway::analytics;

double next(std::istream& in) {
  double value = 0;
  if (!(in >> value)) throw std::runtime_error("a number is missing");
  return value;
}

class Bench {
 public:
  void obey(const std::string& verb, std::istream& in) {
    if (verb == "cell") {
      Cell& cell = cells_.emplace_back(Cell{next(in), {}});
      for (int64_t cycle = 0; in >> cycle;) cell.mah[cycle] = next(in);
    } else if (verb == "prior") {
      read_prior(in);
    } else if (verb == "fleet") {
      fleet_.clear();
      for (double cell = 0; in >> cell;) fleet_.push_back(aged(cell, 0, next(in)).fade_curve());
    } else if (verb == "shape" || verb == "life") {
      const double cell = next(in);
      const double first = next(in);
      const Analyzer& analyzer = aged(cell, first, next(in));
      verb == "shape" ? print_shape(analyzer, next(in)) : print_life(analyzer, next(in));
    } else {
      throw std::runtime_error("unknown command " + verb);
    }
  }

 private:
  struct Cell {
    double rated_mah = 0;
    std::map<int64_t, double> mah;
  };

  const Analyzer& aged(double number, double first, double last) {
    const Cell& cell = cells_.at(static_cast<size_t>(number));
    const auto [found, is_new] =
        analyzers_.try_emplace({number, first, last}, Battery{.rated_mah = cell.rated_mah});
    if (!is_new) return found->second;
    for (const auto& [cycle, mah] : cell.mah) {
      if (cycle >= std::llround(first) && cycle <= std::llround(last))
        found->second.add_capacity({0, cycle * 86'400'000}, cycle, mah);
    }
    return found->second;
  }

  void read_prior(std::istream& in) {
    prior_ = built_in_prior();
    if (!(in >> prior_.offset)) return;
    for (double& value : prior_.spread) value = next(in);
    for (double* value : {&prior_.peer_reach, &prior_.alone_sigmas, &prior_.fleet_sigmas})
      *value = next(in);
    for (LifePrior::Unit& unit : prior_.units) {
      unit.height = next(in);
      unit.bias = next(in);
      for (double& value : unit.weights) value = next(in);
    }
  }

  static void print_shape(const Analyzer& analyzer, double threshold_pct) {
    const FadeCurve curve = analyzer.fade_curve();
    if (curve.empty()) throw std::runtime_error("too few cycles for a shape");
    const double from = curve.front().cycle;
    const double to = curve.back().cycle;
    std::cout << to - from;
    for (const double value : shape_of(curve, from, to, threshold_pct).values)
      std::cout << ' ' << value;
  }

  void print_life(const Analyzer& analyzer, double threshold_pct) const {
    const auto start = std::chrono::steady_clock::now();
    const auto life =
        analyzer.remaining_life({.eol_threshold_pct = threshold_pct, .prior = &prior_}, fleet_);
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    const Estimate end = life.cycles_at_eol.value_or(Estimate{});
    std::cout << end.value << ' ' << end.low << ' ' << end.high << ' ' << life.peers << ' '
              << took.count();
  }

  std::vector<Cell> cells_;
  std::map<std::array<double, 3>, Analyzer> analyzers_;
  std::vector<FadeCurve> fleet_;
  LifePrior prior_ = built_in_prior();
};

}  // namespace

int main() try {
  std::ios::sync_with_stdio(false);
  Bench bench;
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream in(line);
    std::string verb;
    in >> verb;
    bench.obey(verb, in);
    std::cout << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << "bench_forecast: " << error.what() << '\n';
  return 1;
}
