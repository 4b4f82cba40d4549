// A model's equations as numbers at the start time, and the search for where they rest.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "host/model/algebra/evaluator.hpp"
#include "host/model/binding.hpp"

namespace episweep {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Place = Eigen::Index;
using Places = std::vector<Place>;

/// Every row or column, by the one name that both Eigen 3.4 and Eigen 5 have.
using Everything = decltype(Eigen::indexing::all);
inline Everything everything{};

Vector as_vector(const std::vector<double>& values);

Eigen::VectorXcd eigenvalues_of(const Matrix& matrix);

/// NaN if there is none.
Matrix inverse_of(const Matrix& matrix);

/// The x for which matrix*x is nearest to `right`. Parts of it that have no effect are 0.
Vector least_squares(const Matrix& matrix, const Vector& right);

/// The same for a square matrix, whose rows may differ greatly in size. Nothing if it is singular.
std::optional<Vector> solution_of(const Matrix& matrix, Vector right);

/// How many independent vectors the matrix takes to zero.
Place nullity_of(const Matrix& matrix);

/// `inputs` holds the values of that graph's inputs.
class SteadyStates {
 public:
  explicit SteadyStates(Binding& binding, std::vector<double> inputs = {});

  /// The same equations with other inputs. They are taken to conserve the same totals.
  [[nodiscard]] SteadyStates at(const std::vector<double>& inputs) const;

  [[nodiscard]] std::vector<double> inputs() const {
    return {inputs_.begin(), inputs_.end() - equations_->switches};
  }

  /// The side that each switch would take at x, of those that the states or the inputs can move.
  [[nodiscard]] std::vector<double> sides_at(const Vector& x) const;
  /// The smooth equations that have the switches held on these sides, wherever the states are.
  [[nodiscard]] SteadyStates holding(const std::vector<double>& sides) const;

  [[nodiscard]] const Vector& initial() const { return initial_; }
  /// All states but the counters, on which no rate or total depends.
  [[nodiscard]] const Places& resting() const { return resting_; }
  /// How many weighted sums of the states never change.
  [[nodiscard]] Place totals() const { return totals_.rows(); }
  /// A row of weights for each of those.
  [[nodiscard]] const Matrix& weights_of_totals() const { return totals_; }

  /// The largest initial value, or 1 if all are zero.
  [[nodiscard]] double scale() const { return scale_; }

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
  struct Equations {
    Evaluator starts;
    Evaluator rates;
    Evaluator slopes;
    Evaluator sides;
    std::ptrdiff_t switches;
  };

  static Equations equations_of(Binding& binding, std::size_t inputs);
  void find_start();

  Place size_;
  std::shared_ptr<const Equations> equations_;
  std::vector<double> inputs_;  // and then the side of each switch, which is NaN unless it is held
  Vector initial_;
  double scale_ = 1;
  Matrix totals_;  // a row for each
  Places resting_;
};

}  // namespace episweep
