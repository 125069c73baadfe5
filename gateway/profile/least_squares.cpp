#include "profile/least_squares.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace gaugeway::profile {

LeastSquares::LeastSquares(size_t unknowns, size_t non_negative)
    : size_(unknowns), non_negative_(non_negative), normal_(size_ * size_), right_(size_) {}

void LeastSquares::add(std::span<const Term> terms, double target, double weight) {
  const Term* const end = terms.data() + terms.size();
  for (const Term& term : terms) {
    const double weighted = term.factor * weight;
    if (weighted == 0) continue;
    right_[term.unknown] += weighted * target;
    double* row = &normal_[term.unknown * size_];
    for (const Term* other = terms.data(); other != end; ++other) {
      row[other->unknown] += weighted * other->factor;
    }
  }
}

// A primal-dual active set: solve with some unknowns pinned at zero, then pin those that came out
// negative and free those that the gradient pulls up.
std::vector<double> LeastSquares::solve() const {
  constexpr int kMaxRounds = 40;
  const auto size = static_cast<Eigen::Index>(size_);
  std::vector<bool> pinned(size_);
  std::vector<double> solution(size_);
  for (int round = 0;; ++round) {
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Map(normal_.data(), size, size);
    Eigen::VectorXd right = Eigen::VectorXd::Map(right_.data(), size);
    for (Eigen::Index i = 0; i < size; ++i) {
      if (!pinned[i]) continue;
      matrix.row(i).setZero();
      matrix.col(i).setZero();
      matrix(i, i) = 1;
      right(i) = 0;
    }
    Eigen::VectorXd::Map(solution.data(), size) = matrix.llt().solve(right);

    bool changed = false;
    for (size_t i = 0; i < non_negative_; ++i) {
      double pull = right_[i];
      for (size_t j = 0; pinned[i] && j < size_; ++j) pull -= normal_[i * size_ + j] * solution[j];
      // The method can cycle. Once nothing is freed any more, it must end.
      const bool pin = pinned[i] ? pull <= 0 || round >= kMaxRounds : solution[i] < 0;
      changed = changed || pin != pinned[i];
      pinned[i] = pin;
    }
    if (!changed) return solution;
  }
}

}  // namespace gaugeway::profile
