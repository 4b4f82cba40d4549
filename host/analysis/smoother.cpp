#include "host/analysis/smoother.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace episweep {
namespace {

constexpr std::size_t most_pieces = 32;
constexpr std::size_t least_samples_a_piece = 20;

}  // namespace

Smoother::Smoother(const std::vector<double>& x) {
  std::vector<double> sorted = x;
  std::ranges::sort(sorted);
  const Vector values = as_vector(x);
  add(Vector::Ones(values.size()));
  add(values.array() - sorted[sorted.size() / 2]);
  for (std::size_t pieces = 2; pieces <= std::min(most_pieces, x.size() / least_samples_a_piece);
       pieces *= 2) {
    for (std::size_t knot = 1; knot < pieces; knot += 2) {
      // Each bends on its outer side, so that a long tail does not swamp it.
      const double side = 2 * knot < pieces ? -1 : 1;
      add((side * (values.array() - sorted[sorted.size() * knot / pieces])).cwiseMax(0.0));
    }
  }
}

void Smoother::add(Vector column) {
  const double before = column.norm();
  for (int pass = 0; pass < 2; ++pass) {
    for (const Vector& earlier : basis_) {
      column -= earlier.dot(column) * earlier;
    }
  }
  if (column.norm() > 1e-9 * before) {
    basis_.push_back(column.normalized());
  }
}

std::vector<double> Smoother::operator()(const std::vector<double>& y) const {
  const Vector values = as_vector(y);
  const auto count = static_cast<double>(y.size());
  Vector rest = values;
  Vector best_rest = Vector::Zero(values.size());
  double least = HUGE_VAL;
  for (std::size_t terms = 1; terms <= basis_.size(); ++terms) {
    rest -= basis_[terms - 1].dot(rest) * basis_[terms - 1];
    const double criterion =
        count * std::log(rest.squaredNorm()) + static_cast<double>(terms) * std::log(count);
    if (criterion < least) {
      least = criterion;
      best_rest = rest;
    }
  }
  const Vector fitted = values - best_rest;
  return {fitted.begin(), fitted.end()};
}

}  // namespace episweep
