// A model's equations as numbers at the start time, and the search for where they rest.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <vector>

#include "host/model/binding.hpp"
#include "host/model/evaluator.hpp"

namespace episweep {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Place = Eigen::Index;
using Places = std::vector<Place>;

Vector as_vector(const std::vector<double>& values);

Eigen::VectorXcd eigenvalues_of(const Matrix& matrix);

/// NaN if there is none.
Matrix inverse_of(const Matrix& matrix);

/// How many independent vectors the matrix takes to zero.
Place nullity_of(const Matrix& matrix);

/// The binding must give every parameter a number, and its graph must outlive this.
class SteadyStates {
 public:
  explicit SteadyStates(Binding& binding);

  [[nodiscard]] const Vector& initial() const { return initial_; }
  /// All states but the counters, on which no rate or total depends.
  [[nodiscard]] const Places& resting() const { return resting_; }
  /// How many weighted sums of the states never change.
  [[nodiscard]] Place totals() const { return totals_.rows(); }

  /// Log-uniform, from some decades below the largest initial value to some above.
  [[nodiscard]] Vector random_state(std::uint64_t number, double below, double above) const;

  [[nodiscard]] Vector rates(const Vector& x) const;
  [[nodiscard]] Matrix slopes(const Vector& x) const;

  struct Path {
    Vector end;
    Vector mean;  // which lies near a state that the path circles
  };

  /// Follows the flow of the `free` states by implicit Euler steps that lengthen.
  [[nodiscard]] Path follow(Vector x, const Places& free) const;

  struct Root {
    Vector states;
    std::optional<Place> loose;  // a state that could move without leaving rest
  };

  /// Newton's method on the `free` states, kept from going below zero.
  [[nodiscard]] std::optional<Root> root(Vector x, const Places& free, bool keep_totals) const;

 private:
  Place size_;
  Evaluator rates_;
  Evaluator slopes_;
  Vector initial_;
  double scale_;
  Matrix totals_;  // a row for each
  Places resting_;
};

}  // namespace episweep
