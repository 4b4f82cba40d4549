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
#include "host/model/r0/invasion.hpp"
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
std::vector<Vector> starting_points(const SteadyStates& system, std::uint64_t round) {
  const std::uint64_t states = system.resting().size();
  const std::uint64_t most = states > 50 ? newton_starts / 15 : newton_starts;
  const std::uint64_t starts =
      round == 0 || states <= 8 ? most
                                : std::clamp<std::uint64_t>(20'000 / (states * states), 12, most);
  std::vector<Vector> points;
  for (std::uint64_t start = 0; start < starts; ++start) {
    const Vector x = start == 0 ? system.initial()
                                : system.random_state(round * newton_starts + start,
                                                      static_cast<double>(1 + start % 6),
                                                      static_cast<double>(start % 4));
    points.push_back(start % 20 == 0 ? system.follow(x, system.resting()).end : x);
  }
  Vector x = system.initial();
  for (int pass = 0; pass < 3; ++pass) {
    x = points.emplace_back(system.follow(x, system.resting()).mean);
  }
  return points;
}

bool is_same(const Vector& a, const Vector& b, const Places& resting, double share) {
  return ((a - b)(resting).array().abs() <=
          share * a(resting).array() + 1e-12 * a(resting).maxCoeff())
      .all();
}

/// Newton's steps are also small where one state is so large that it dwarfs the rest.
bool is_at_rest(const SteadyStates& system, const Vector& x) {
  const Vector terms = system.slopes(x).cwiseAbs().lazyProduct(x.cwiseAbs());
  return (system.rates(x).array().abs() <= 1e-7 * terms.array())(system.resting()).all();
}

/// Where Newton's method goes from a few percent away. A root that only looks loose, because it is
/// nearly double or badly scaled, draws it back.
std::optional<SteadyStates::Root> root_beside(const SteadyStates& system, const Vector& x) {
  const Vector shifts =
      system.random_state(7, 0.04, 0) * (static_cast<double>(x.size()) / system.scale());
  return system.root(x.cwiseProduct(shifts) * 0.99, system.resting(), true);
}

}  // namespace

Equilibrium classified(const Model& model, const SteadyStates& system, const Vector& x,
                       bool endemic) {
  Places resting = system.resting();
  const Place neutral = endemic ? 0 : neutral_eigenvalues(model, system, x);
  // A flow such as if(I > 0, 2, 0) outweighs every slope.
  const Vector jumps = endemic ? Vector::Zero(x.size()) : system.rates(x.array() + 1e-100);
  const auto jump_of = [&](Place i) { return is_infected(model, i) ? jumps[i] : 0; };
  const bool is_pinned = std::erase_if(resting, [&](Place i) { return jump_of(i) < -1e-20; }) > 0;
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
  if (std::ranges::any_of(resting, [&](Place i) { return jump_of(i) > 1e-20; })) {
    result.max_real_eigenvalue = HUGE_VAL;
    result.unstable = 1;
  } else if (resting.empty() && is_pinned) {
    result.max_real_eigenvalue = -HUGE_VAL;
  }
  result.is_pinned = is_pinned;
  for (const Place i : system.resting()) {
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
                                       bool& continuum, std::uint64_t round) {
  const Places infected = infected_states(model);
  const auto is_endemic = [&](const Vector& x, double share) {
    const double least = share * std::max(x(system.resting()).maxCoeff(), 1e-3 * system.scale());
    return infected.empty() || std::ranges::any_of(system.resting(), [&](Place i) {
             return is_infected(model, i) && x[i] > least;
           });
  };
  std::vector<Vector> roots;
  for (const Vector& start : starting_points(system, round)) {
    const auto root = system.root(start, system.resting(), true);
    if (!root || !is_endemic(root->states, root->loose ? 1e-6 : 1e-12) ||
        (root->loose && !is_at_rest(system, root->states)) ||
        std::ranges::any_of(roots, [&](const Vector& other) {
          return is_same(root->states, other, system.resting(), 1e-6);
        })) {
      continue;
    }
    const auto again = root->loose ? root_beside(system, root->states) : root;
    if (again && is_same(root->states, again->states, system.resting(), 1e-6)) {
      roots.push_back(root->states);
    } else if (again && again->loose &&
               is_same(root->states, again->states, system.resting(), 0.9)) {
      continuum = true;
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

Names remarks_on_equilibria(Binding& binding, const SteadyStates& system,
                            const Equilibrium* disease_free) {
  Names remarks;
  if (const auto imported = imported_state(binding)) {
    remarks.push_back("there is no disease-free state, as '" + binding.model().states()[*imported] +
                      "' changes even when no one is infected");
  }
  const Graph& graph = binding.graph();
  if (std::ranges::any_of(graph.needed_by(binding.rates()), [&](NodeId id) {
        return (graph[id].op == Op::positive || graph[id].op == Op::floor) &&
               graph.uses(NodeIds{id}, Op::state);
      })) {
    remarks.emplace_back(
        "the model has a switch on its states, and it could also come to rest just on that, which "
        "is not listed");
  }
  if (disease_free != nullptr && disease_free->is_pinned) {
    remarks.emplace_back(
        "the first few cases are removed at a rate that does not shrink with their number, so they "
        "cannot invade, and their eigenvalue is left out");
  }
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
  const SteadyStates system(binding);
  const bool lists_infected = !infected_states(model).empty();
  const bool has_disease_free = lists_infected && !imported_state(binding);
  Equilibria result;
  if (has_disease_free) {
    const Vector x = disease_free_equilibrium(binding, DiseaseFreeState(binding, use), system, use);
    result.found.push_back(classified(model, system, x, false));
    if (const auto warning = warning_of_disease_free(model, settings, start)) {
      result.warnings.push_back(*warning);
    }
  }
  bool continuum = false;
  const std::vector<Vector> others = system.resting().empty()
                                         ? std::vector<Vector>{}
                                         : endemic_equilibria(model, system, continuum);
  if (!lists_infected && (continuum || others.empty())) {
    known_disease_free(binding, use);  // which asks for them
  }
  for (const Vector& x : others) {
    result.found.push_back(classified(model, system, x, true));
  }
  if (continuum) {
    result.remarks.emplace_back(
        "there are endemic states that form a continuum, and these are not listed");
  } else if (others.empty() && (!has_disease_free || result.found[0].max_real_eigenvalue > 0)) {
    result.warnings.push_back(fmt::format(
        "no endemic state was found{}; the search can miss one, so solve the model over a long "
        "time to see where it settles",
        has_disease_free ? ", although the disease-free state is unstable" : ""));
  } else if (others.empty()) {
    result.remarks.emplace_back("no endemic state was found");
  }
  std::ranges::copy(
      remarks_on_equilibria(binding, system, has_disease_free ? result.found.data() : nullptr),
      std::back_inserter(result.remarks));
  return result;
}

}  // namespace episweep
