#include "host/analysis/equilibria.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>

#include "host/model/algebra/graph.hpp"
#include "host/model/binding.hpp"
#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/next_generation.hpp"
#include "host/model/r0/steady_states.hpp"

namespace episweep {
namespace {

constexpr std::uint64_t newton_starts = 300;

bool is_infected(const Model& model, Place state) {
  return model.at(model.states()[static_cast<std::size_t>(state)]).infected;
}

/// The slopes with one state of each conserved total written in terms of the others. That takes
/// the totals' zero eigenvalues out exactly, so that a critical one cannot be mistaken for them.
Matrix within_totals(Matrix slopes, Matrix totals) {
  Places kept(static_cast<std::size_t>(slopes.rows()));
  std::iota(kept.begin(), kept.end(), 0);
  for (Place total = 0; total < totals.rows(); ++total) {
    Place state = 0;
    if (totals.row(total).cwiseAbs().maxCoeff(&state) > 0) {
      const Eigen::RowVectorXd weights = totals.row(total) / totals(total, state);
      slopes -= Vector(slopes.col(state)).lazyProduct(weights);
      totals -= Vector(totals.col(state)).lazyProduct(weights);
      std::erase(kept, state);
    }
  }
  return slopes(kept, kept);
}

/// Without disease, eigenvalues are zero where the state can move along others that rest.
Place neutral_eigenvalues(const Model& model, const SteadyStates& system, const Vector& x) {
  Places uninfected = system.resting();
  std::erase_if(uninfected, [&](Place i) { return is_infected(model, i); });
  return uninfected.empty() ? 0 : nullity_of(system.slopes(x)(uninfected, uninfected));
}

/// Points along the flow have each state at its own size, however far apart those sizes are.
std::vector<Vector> starting_points(const SteadyStates& system) {
  const std::uint64_t starts = system.resting().size() > 50 ? newton_starts / 15 : newton_starts;
  std::vector<Vector> points;
  for (std::uint64_t start = 0; start < starts; ++start) {
    const Vector x = start == 0 ? system.initial()
                                : system.random_state(start, static_cast<double>(1 + start % 6),
                                                      static_cast<double>(start % 4));
    points.push_back(start % 20 == 0 ? system.follow(x, system.resting()).end : x);
  }
  Vector x = system.initial();
  for (int round = 0; round < 3; ++round) {
    x = points.emplace_back(system.follow(x, system.resting()).mean);
  }
  return points;
}

}  // namespace

Equilibrium classified(const Model& model, const SteadyStates& system, const Vector& x,
                       bool endemic) {
  const Places& resting = system.resting();
  const Place neutral = endemic ? 0 : neutral_eigenvalues(model, system, x);
  Matrix slopes = system.slopes(x.array() + 1e-100)(resting, resting);
  if (endemic) {
    slopes = within_totals(slopes, system.weights_of_totals()(everything, resting));
  }
  const Eigen::VectorXcd all = slopes.size() > 0 ? eigenvalues_of(slopes) : Eigen::VectorXcd();
  std::vector<std::complex<double>> eigenvalues(all.begin(), all.end());
  std::ranges::sort(eigenvalues, {}, [](std::complex<double> z) { return std::abs(z); });
  Equilibrium result{endemic, neutral < all.size() ? -HUGE_VAL : 0,
                     std::vector<double>(static_cast<std::size_t>(x.size()), std::nan(""))};
  double nearest = HUGE_VAL;
  for (const auto z : std::span(eigenvalues).subspan(static_cast<std::size_t>(neutral))) {
    const bool rounding = std::abs(z.real()) < 1e-13 * std::abs(eigenvalues.back());
    result.max_real_eigenvalue = std::max(rounding ? 0 : z.real(), result.max_real_eigenvalue);
    result.unstable += !rounding && z.real() > 0 ? 1 : 0;
    if (std::abs(z.real()) < nearest) {
      nearest = std::abs(z.real());
      result.spirals = std::abs(z.imag()) > 1e-7 * std::abs(eigenvalues.back());
    }
  }
  for (const Place i : resting) {
    result.states[static_cast<std::size_t>(i)] = x[i];
  }
  return result;
}

Vector disease_free_equilibrium(Binding& binding, const DiseaseFreeState& finder,
                                const SteadyStates& system, const Span& use) {
  const auto root = finder.of(system);
  if (!root) {
    use.fail("no disease-free steady state was found",
             "give the states' values without disease, in lines such as `disease_free S = N`");
  }
  if (root->loose) {
    fail_as_not_unique(binding, static_cast<std::size_t>(*root->loose));
  }
  return root->states;
}

std::vector<Vector> endemic_equilibria(const Model& model, const SteadyStates& system,
                                       bool& continuum) {
  std::vector<Vector> roots;
  for (const Vector& start : starting_points(system)) {
    const auto root = system.root(start, system.resting(), true);
    if (!root) {
      continue;
    }
    const Vector x = root->states(system.resting());
    const double least = 1e-12 * x.maxCoeff();
    const bool endemic = std::ranges::any_of(system.resting(), [&](Place i) {
      return is_infected(model, i) && root->states[i] > least;
    });
    const auto is_same = [&](const Vector& other) {
      return ((x - other(system.resting())).array().abs() <= 1e-6 * x.array() + least).all();
    };
    continuum = continuum || (endemic && root->loose);
    if (endemic && !root->loose && std::ranges::none_of(roots, is_same)) {
      roots.push_back(root->states);
    }
  }
  return roots;
}

Span checked_for_equilibria(const Model& model) {
  Span use = span_of("MODEL", model.source().name);
  if (model.states().size() > limits::r0_states) {
    use.fail(fmt::format("equilibria takes {} states at most", limits::r0_states),
             "merge some groups");
  }
  return use;
}

Names remarks_on_equilibria(Binding& binding, const SteadyStates& system) {
  Names remarks;
  if (binding.rates() != binding.at_start(binding.rates()) || !binding.model().events().empty()) {
    remarks.push_back(fmt::format(
        "the model changes with time, and is taken at the start time, t = {}, before any event",
        binding.start().value_or(0)));
  }
  if (system.resting().size() < binding.model().states().size()) {
    remarks.emplace_back("states that only count, and on which nothing depends, are shown as NaN");
  }
  return remarks;
}

Equilibria find_equilibria(const Model& model, const Assignments& settings, double start) {
  const Span use = checked_for_equilibria(model);
  Graph graph;
  Binding binding(model, graph, start);
  binding.fix(settings);
  const DiseaseFreeState finder(binding, use);
  const SteadyStates system(binding);
  Equilibria result{
      {classified(model, system, disease_free_equilibrium(binding, finder, system, use), false)}};
  bool continuum = false;
  for (const Vector& x : endemic_equilibria(model, system, continuum)) {
    result.found.push_back(classified(model, system, x, true));
  }
  if (continuum) {
    result.remarks.emplace_back(
        "there are endemic states that form a continuum, and these are not listed");
  } else if (result.found.size() == 1 && result.found[0].max_real_eigenvalue > 0) {
    result.warnings.emplace_back(
        "no endemic state was found, although the disease-free state is unstable; the search can "
        "miss one, so solve the model over a long time to see where it settles");
  } else if (result.found.size() == 1) {
    result.remarks.emplace_back("no endemic state was found");
  }
  if (const auto warning = warning_of_disease_free(model, settings, start)) {
    result.warnings.push_back(*warning);
  }
  std::ranges::copy(remarks_on_equilibria(binding, system), std::back_inserter(result.remarks));
  return result;
}

}  // namespace episweep
