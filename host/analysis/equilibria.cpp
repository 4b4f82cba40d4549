#include "host/analysis/equilibria.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "host/model/binding.hpp"
#include "host/model/disease_free.hpp"
#include "host/model/graph.hpp"
#include "host/model/next_generation.hpp"
#include "host/model/steady_states.hpp"

namespace episweep {
namespace {

constexpr std::uint64_t newton_starts = 300;

/// `neutral` eigenvalues are zero because the state can move along others that rest.
Equilibrium classified(const SteadyStates& system, const Vector& x, bool endemic, Place neutral) {
  const Places& resting = system.resting();
  const Eigen::VectorXcd all = eigenvalues_of(system.slopes(x.array() + 1e-100)(resting, resting));
  std::vector<std::complex<double>> eigenvalues(all.begin(), all.end());
  std::ranges::sort(eigenvalues, {}, [](std::complex<double> z) { return std::abs(z); });
  Equilibrium result{endemic, neutral < all.size() ? -HUGE_VAL : 0,
                     std::vector<double>(static_cast<std::size_t>(x.size()), std::nan(""))};
  for (const auto z : std::span(eigenvalues).subspan(static_cast<std::size_t>(neutral))) {
    const bool rounding = std::abs(z.real()) < 1e-13 * std::abs(eigenvalues.back());
    result.max_real_eigenvalue = std::max(rounding ? 0 : z.real(), result.max_real_eigenvalue);
  }
  for (const Place i : resting) {
    result.states[static_cast<std::size_t>(i)] = x[i];
  }
  return result;
}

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
  x = system.follow(x, free).end;
  auto root = system.root(x, free, !stated);
  if (root && root->loose && stated) {
    root = system.root(x, free, true);
  }
  if (!root) {
    use.fail("no disease-free steady state was found",
             "give the states' values without disease, in lines such as `disease_free S = N`");
  }
  if (root->loose) {
    fail_as_not_unique(binding, static_cast<std::size_t>(*root->loose));
  }
  const Place neutral =
      uninfected.empty() ? 0 : nullity_of(system.slopes(root->states)(uninfected, uninfected));
  return classified(system, root->states, false, neutral);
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

void add_endemic_states(const Model& model, const SteadyStates& system, Equilibria& result) {
  std::vector<Vector> roots;
  bool continuum = false;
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
      return ((x - other).array().abs() <= 1e-6 * x.array() + least).all();
    };
    continuum = continuum || (endemic && root->loose);
    if (endemic && !root->loose && std::ranges::none_of(roots, is_same)) {
      roots.push_back(x);
      result.found.push_back(classified(system, root->states, true, system.totals()));
    }
  }
  if (continuum) {
    result.remarks.emplace_back(
        "there are endemic states that form a continuum, and these are not listed");
  } else if (roots.empty()) {
    result.remarks.emplace_back(
        result.found[0].max_real_eigenvalue > 0
            ? "warning: no endemic state was found, although the disease-free state is unstable; "
              "the search can miss one, so solve the model over a long time to see where it settles"
            : "no endemic state was found");
  }
}

}  // namespace

Equilibria find_equilibria(const Model& model, const Assignments& settings, double start) {
  const Span use = span_of("MODEL", model.source().name);
  if (model.states().size() > limits::r0_states) {
    use.fail(fmt::format("equilibria takes {} states at most", limits::r0_states),
             "merge some groups");
  }
  Graph graph;
  Binding binding(model, graph, start);
  binding.fix(settings);
  known_disease_free(binding, use);
  const SteadyStates system(binding);
  Equilibria result{{disease_free_state(binding, system, use)}, {}};
  add_endemic_states(model, system, result);
  if (const auto doubt = doubt_of_disease_free(model, settings, start)) {
    result.remarks.push_back("warning: " + *doubt);
  }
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
