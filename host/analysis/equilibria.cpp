// The one file that uses Eigen, which is slow to compile.
#include "host/analysis/equilibria.hpp"

#include <fmt/core.h>

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "host/model/binding.hpp"
#include "host/model/derivative.hpp"
#include "host/model/evaluator.hpp"
#include "host/model/graph.hpp"
#include "host/model/next_generation.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Place = Eigen::Index;
using Places = std::vector<Place>;

constexpr std::uint64_t newton_starts = 300;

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

/// The equations as numbers, with their conserved totals.
class SteadyStates {
 public:
  explicit SteadyStates(Binding& binding)
      : size_(std::ssize(binding.model().states())),

        rates_(binding.graph(), binding.at_start(binding.rates())),
        slopes_(binding.graph(), jacobian(binding.graph(), binding.at_start(binding.rates()),
                                          first_indices(binding.rates().size()))),
        initial_(as_vector(Evaluator(binding.graph(), binding.initial_values())({}))),
        scale_(initial_.cwiseAbs().maxCoeff() > 0 ? initial_.cwiseAbs().maxCoeff() : 1) {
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

  [[nodiscard]] const Vector& initial() const { return initial_; }
  /// All states but the counters, on which no rate or total depends.
  [[nodiscard]] const Places& resting() const { return resting_; }
  [[nodiscard]] Place totals() const { return totals_.rows(); }

  /// Log-uniform, from some decades below the largest initial value to some above.
  [[nodiscard]] Vector random_state(std::uint64_t number, double below, double above) const {
    Vector x(size_);
    for (Place i = 0; i < size_; ++i) {
      const double unit = kernel::to_unit(kernel::keyed(number, static_cast<std::uint64_t>(i)));
      x[i] = scale_ / static_cast<double>(size_) * std::pow(10, unit * (below + above) - below);
    }
    return x;
  }

  [[nodiscard]] Matrix slopes(const Vector& x) const {
    return as_vector(slopes_({}, std::span(x.data(), x.data() + size_)))
        .reshaped(size_, size_)
        .transpose();
  }

  /// Follows the flow of the `free` states by implicit Euler steps that lengthen.
  [[nodiscard]] Vector follow(Vector x, const Places& free) const {
    double damping = 1;
    for (int round = 0; round < 300 && damping > 1e-10 && !free.empty(); ++round) {
      Matrix matrix = -slopes(x)(free, free);
      matrix.diagonal().array() += damping * matrix.cwiseAbs().maxCoeff();
      const Eigen::FullPivLU<Matrix> factors(matrix / matrix.cwiseAbs().maxCoeff());
      const Vector next =
          x(free) + factors.solve(Vector(rates(x)(free) / matrix.cwiseAbs().maxCoeff()));
      const bool sound = factors.determinant() >= 0 && (next.array() >= 0).all();
      x(free) = sound ? next : Vector(x(free));
      damping *= sound ? 0.7 : 4;
    }
    return x;
  }

  struct Root {
    Vector states;
    std::optional<Place> loose;  // a state that could move without leaving rest
  };

  /// Newton's method on the `free` states, kept from going below zero.
  [[nodiscard]] std::optional<Root> root(Vector x, const Places& free, bool keep_totals) const {
    const Place count = std::ssize(free);
    const Place totals = keep_totals ? totals_.rows() : 0;
    for (int round = 0; round < 80 && count > 0; ++round) {
      const Vector units = x(free).cwiseAbs().array() + 1e-6 * x.cwiseAbs().maxCoeff();
      Matrix matrix(count + totals, count);
      Vector right(count + totals);
      matrix << slopes(x)(free, free), totals_.topRows(totals)(Eigen::all, free);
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

  /// `neutral` eigenvalues are zero because the state can move along others that rest.
  [[nodiscard]] Equilibrium classified(const Vector& x, bool endemic, Place neutral) const {
    const Eigen::VectorXcd all =
        Eigen::EigenSolver<Matrix>(Matrix(slopes(x.array() + 1e-100)(resting_, resting_)), false)
            .eigenvalues();
    std::vector<std::complex<double>> eigenvalues(all.begin(), all.end());
    std::ranges::sort(eigenvalues, {}, [](std::complex<double> z) { return std::abs(z); });
    Equilibrium result{endemic, neutral < all.size() ? -HUGE_VAL : 0,
                       std::vector<double>(static_cast<std::size_t>(size_), std::nan(""))};
    for (const auto z : std::span(eigenvalues).subspan(static_cast<std::size_t>(neutral))) {
      const bool rounding = std::abs(z.real()) < 1e-13 * std::abs(eigenvalues.back());
      result.max_real_eigenvalue = std::max(rounding ? 0 : z.real(), result.max_real_eigenvalue);
    }
    for (const Place i : resting_) {
      result.states[static_cast<std::size_t>(i)] = x[i];
    }
    return result;
  }

 private:
  static Vector as_vector(const std::vector<double>& values) {
    return Eigen::Map<const Vector>(values.data(), std::ssize(values));
  }

  [[nodiscard]] Vector rates(const Vector& x) const {
    return as_vector(rates_({}, std::span(x.data(), x.data() + size_)));
  }

  Place size_;
  Evaluator rates_;
  Evaluator slopes_;
  Vector initial_;
  double scale_;
  Matrix totals_;  // a row for each weighted sum of the states that never changes
  Places resting_;
};

bool is_infected(const Model& model, Place state) {
  return model.at(model.states()[static_cast<std::size_t>(state)]).infected;
}

Equilibrium disease_free_state(Binding& binding, const SteadyStates& system, const Span& use) {
  const Model& model = binding.model();
  const auto known = known_disease_free(binding, use);
  Vector x = system.initial();
  Places free;
  Places uninfected;
  bool stated = false;
  for (const Place i : system.resting()) {
    const auto state = static_cast<std::size_t>(i);
    if (known.contains(state)) {
      x[i] = binding.graph().constant_value(known.at(state)).value_or(0);
    } else {
      free.push_back(i);
    }
    uninfected.insert(uninfected.end(), is_infected(model, i) ? 0 : 1, i);
    stated = stated || model.at(model.states()[state]).disease_free.has_value();
  }
  x = system.follow(x, free);
  auto root = system.root(x, free, !stated);
  if (root && root->loose && stated) {
    root = system.root(x, free, true);
  }
  if (!root) {
    use.fail("no disease-free steady state was found",
             "give the states' values without disease, in lines such as `disease_free S = N`");
  }
  if (root->loose) {
    fail_as_not_unique(model, static_cast<std::size_t>(*root->loose));
  }
  const Place neutral =
      uninfected.empty()
          ? 0
          : equilibrated(system.slopes(root->states)(uninfected, uninfected)).dimensionOfKernel();
  return system.classified(root->states, false, neutral);
}

void add_endemic_states(const Model& model, const SteadyStates& system, Equilibria& result) {
  std::vector<Vector> roots;
  bool continuum = false;
  const std::uint64_t starts = system.resting().size() > 50 ? newton_starts / 15 : newton_starts;
  for (std::uint64_t start = 0; start < starts; ++start) {
    Vector x = start == 0 ? system.initial()
                          : system.random_state(start, static_cast<double>(1 + start % 6),
                                                static_cast<double>(start % 4));
    const auto root = system.root(start % 20 == 0 ? system.follow(x, system.resting()) : x,
                                  system.resting(), true);
    if (!root) {
      continue;
    }
    x = root->states(system.resting());
    const double least = 1e-12 * x.maxCoeff();
    const bool endemic = std::ranges::any_of(system.resting(), [&](Place i) {
      return is_infected(model, i) && root->states[i] > least;
    });
    const auto is_same = [&](const Vector& other) {
      return ((x - other).array().abs() <= 1e-6 * x.array() + least).all();
    };
    continuum = continuum || (endemic && root->loose);
    if (endemic && !root->loose && std::ranges::none_of(roots, is_same)) {
      roots.push_back(x);
      result.found.push_back(system.classified(root->states, true, system.totals()));
    }
  }
  if (continuum) {
    result.remarks.emplace_back(
        "there are endemic states that form a continuum, and these are not listed");
  } else if (roots.empty()) {
    result.remarks.emplace_back("no endemic state was found");
  }
}

}  // namespace

Equilibria find_equilibria(const Model& model, const Assignments& settings, double start) {
  const Span use = flag_span("MODEL", model.source().name);
  if (model.states().size() > limits::r0_states) {
    use.fail(fmt::format("equilibria takes {} states at most", limits::r0_states),
             "merge some groups");
  }
  Graph graph;
  Binding binding(model, graph, start);
  for (const auto& [name, value] : settings) {
    binding.set(name, graph.constant(value));
  }
  known_disease_free(binding, use);
  const SteadyStates system(binding);
  Equilibria result{{disease_free_state(binding, system, use)}, {}};
  add_endemic_states(model, system, result);
  if (binding.rates() != binding.at_start(binding.rates()) || !model.events().empty()) {
    result.remarks.push_back(fmt::format(
        "the model changes with time, and is taken at the start time, t = {}, before any event",
        start));
  }
  if (system.resting().size() < model.states().size()) {
    result.remarks.emplace_back(
        "states that only count, and on which nothing depends, are shown as NaN");
  }
  return result;
}

}  // namespace episweep
