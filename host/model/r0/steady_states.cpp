// The one file that uses Eigen's solvers, which are slow to compile.
#include "host/model/r0/steady_states.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <utility>

#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/functions.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

/// Scales each row to a largest entry of 1, and `right` with it.
Eigen::FullPivLU<Matrix> equilibrated(Matrix matrix, Vector* right = nullptr) {
  for (Place i = 0; i < matrix.rows(); ++i) {
    if (const double size = matrix.row(i).cwiseAbs().maxCoeff(); size > 0) {
      matrix.row(i) /= size;
      if (right != nullptr) {
        (*right)[i] /= size;
      }
    }
  }
  Eigen::FullPivLU<Matrix> factors(matrix);
  factors.setThreshold(1e-11);
  return factors;
}

}  // namespace

Vector as_vector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

Eigen::VectorXcd eigenvalues_of(const Matrix& matrix) {
  return Eigen::EigenSolver<Matrix>(matrix, false).eigenvalues();
}

Matrix inverse_of(const Matrix& matrix) {
  const Eigen::FullPivLU<Matrix> factors(matrix);
  Matrix inverse = Matrix::Constant(matrix.rows(), matrix.cols(), std::nan(""));
  for (Place j = 0; j < matrix.cols() && factors.isInvertible(); ++j) {
    inverse.col(j) = Vector(factors.solve(Vector(Vector::Unit(matrix.rows(), j))));
  }
  return inverse;
}

Place nullity_of(const Matrix& matrix) { return equilibrated(matrix).dimensionOfKernel(); }

Vector least_squares(const Matrix& matrix, const Vector& right) {
  Eigen::ColPivHouseholderQR<Matrix> factors(matrix);
  return factors.solve(right);
}

std::optional<Vector> solution_of(const Matrix& matrix, Vector right) {
  if (!matrix.allFinite() || !right.allFinite()) {
    return std::nullopt;
  }
  auto factors = equilibrated(matrix, &right);
  factors.setThreshold(1e-15);
  return factors.isInvertible() ? std::optional(Vector(factors.solve(right))) : std::nullopt;
}

/// Each switch becomes an input, and takes its own side where that is NaN.
SteadyStates::Equations SteadyStates::equations_of(Binding& binding, std::size_t inputs) {
  Graph& graph = binding.graph();
  NodeIds sides;
  std::map<NodeId, NodeId> held;
  const auto is_held = [&](NodeId id) {
    return graph[id].op == Op::or_default && graph[graph[id].a].op == Op::input &&
           graph[graph[id].a].index >= inputs;
  };
  const auto hold = [&](NodeId id) {
    const bool can_move = std::ranges::any_of(
        graph.needed_by(NodeIds{id}, is_held),
        [&](NodeId part) { return graph[part].op == Op::state || graph[part].op == Op::input; });
    if (can_move && !held.contains(id)) {
      held[id] = graph.make(Op::or_default, graph.leaf(Op::input, inputs + sides.size()), id);
      sides.push_back(id);
    }
    return can_move ? held[id] : id;
  };
  const NodeIds rates = graph.substitute(
      binding.at_start(binding.rates()), [](NodeId id) { return id; },
      [&](NodeId id) {
        const Node node = graph[id];
        if (node.op == Op::minimum || node.op == Op::maximum) {
          return chosen(graph, hold(takes_second(graph, node)), node.b, node.a);
        }
        return node.op == Op::positive || node.op == Op::floor ? hold(id) : id;
      });
  return {{graph, binding.initial_values()},
          {graph, rates},
          {graph, jacobian(graph, rates, first_indices(rates.size()))},
          {graph, sides},
          std::ssize(sides)};
}

SteadyStates::SteadyStates(Binding& binding, std::vector<double> inputs)
    : size_(std::ssize(binding.model().states())),
      equations_(std::make_shared<Equations>(equations_of(binding, inputs.size()))),
      inputs_(std::move(inputs)) {
  inputs_.insert(inputs_.end(), static_cast<std::size_t>(equations_->switches), std::nan(""));
  find_start();
  Matrix samples(2 * size_, size_);
  for (Place i = 0; i < samples.rows(); ++i) {
    samples.row(i) = rates(random_state(static_cast<std::uint64_t>(i), 1, 1)).transpose();
  }
  const Vector sizes = samples.cwiseAbs().colwise().maxCoeff().transpose().unaryExpr(
      [](double x) { return x > 0 ? 1 / x : 1; });
  const auto factors = equilibrated(samples * sizes.asDiagonal());
  totals_ = Matrix(0, size_);
  if (factors.dimensionOfKernel() > 0) {
    const Matrix kernel = factors.kernel();
    totals_ = (sizes.asDiagonal() * kernel.unaryExpr([](double x) {
                return std::abs(x) < 1e-9 ? 0 : x;
              })).transpose();
  }
  const Matrix generic = slopes(random_state(0, 1, 1));
  for (Place i = 0; i < size_; ++i) {
    if (!generic.col(i).isZero(0) || !totals_.col(i).isZero(0)) {
      resting_.push_back(i);
    }
  }
}

void SteadyStates::find_start() {
  initial_ = as_vector(equations_->starts(inputs_));
  scale_ = size_ > 0 && initial_.cwiseAbs().maxCoeff() > 0 ? initial_.cwiseAbs().maxCoeff() : 1;
}

SteadyStates SteadyStates::at(const std::vector<double>& inputs) const {
  SteadyStates other = *this;
  std::ranges::copy(inputs, other.inputs_.begin());
  other.find_start();
  return other;
}

std::vector<double> SteadyStates::sides_at(const Vector& x) const {
  return equations_->sides(inputs_, std::span(x.data(), x.data() + size_));
}

SteadyStates SteadyStates::holding(const std::vector<double>& sides) const {
  SteadyStates other = *this;
  std::ranges::copy_backward(sides, other.inputs_.end());
  return other;
}

Vector SteadyStates::random_state(std::uint64_t number, double below, double above) const {
  Vector x(size_);
  for (Place i = 0; i < size_; ++i) {
    const double unit = kernel::to_unit(kernel::keyed(number, static_cast<std::uint64_t>(i)));
    x[i] = scale_ / static_cast<double>(size_) * std::pow(10, unit * (below + above) - below);
  }
  return x;
}

Vector SteadyStates::rates(const Vector& x) const {
  return as_vector(equations_->rates(inputs_, std::span(x.data(), x.data() + size_)));
}

Matrix SteadyStates::slopes(const Vector& x) const {
  return as_vector(equations_->slopes(inputs_, std::span(x.data(), x.data() + size_)))
      .reshaped(size_, size_)
      .transpose();
}

SteadyStates::Path SteadyStates::follow(Vector x, const Places& free) const {
  Vector sum = x;
  double points = 1;
  double damping = 1;
  for (int round = 0; round < 300 && damping > 1e-10 && !free.empty(); ++round) {
    Matrix matrix = -slopes(x)(free, free);
    // The fastest rate, in a form that the states' units do not change.
    const double paired = std::sqrt(matrix.cwiseProduct(matrix.transpose()).cwiseAbs().maxCoeff());
    const double pace = paired > 0 ? paired : matrix.cwiseAbs().maxCoeff();
    matrix.diagonal().array() += damping * pace;
    Eigen::FullPivLU<Matrix> factors(matrix / pace);
    factors.setThreshold(0);
    const Vector next = x(free) + factors.solve(Vector(rates(x)(free) / pace));
    const bool sound = factors.determinant() >= 0 && (next.array() >= 0).all();
    x(free) = sound ? next : Vector(x(free));
    damping *= sound ? 0.7 : 4;
    sum += x;
    ++points;
  }
  return {x, sum / points};
}

std::optional<SteadyStates::Root> SteadyStates::root(Vector x, const Places& free,
                                                     bool keep_totals) const {
  const Place count = std::ssize(free);
  const Place totals = keep_totals ? totals_.rows() : 0;
  for (int round = 0; round < 80 && count > 0; ++round) {
    const Vector units =
        x(free).cwiseAbs().array() + 1e-6 * std::max(x.cwiseAbs().maxCoeff(), 1e-6 * scale_);
    Matrix matrix(count + totals, count);
    Vector right(count + totals);
    matrix << slopes(x)(free, free), totals_.topRows(totals)(everything, free);
    right << -rates(x)(free), totals_.topRows(totals) * (initial_ - x);
    if (!matrix.allFinite() || !right.allFinite()) {
      return std::nullopt;
    }
    const auto factors = equilibrated(matrix * units.asDiagonal(), &right);
    const Vector step = factors.solve(right);
    for (Place i = 0; i < count; ++i) {
      double& value = x[free[static_cast<std::size_t>(i)]];
      const double next = value + step[i] * units[i];
      value = std::abs(next) < 1e-12 * units[i] ? 0 : std::max(next, next < 0 ? value / 10 : 0);
    }
    if (step.cwiseAbs().maxCoeff() < 1e-8 && right.cwiseAbs().maxCoeff() < 1e-8) {
      Place loose = 0;
      Matrix(factors.kernel()).col(0).cwiseAbs().maxCoeff(&loose);
      return Root{x, factors.rank() < count ? std::optional(free[static_cast<std::size_t>(loose)])
                                            : std::nullopt};
    }
  }
  return count == 0 ? std::optional(Root{x, {}}) : std::nullopt;
}

}  // namespace episweep
