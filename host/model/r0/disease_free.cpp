#include "host/model/r0/disease_free.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "host/model/algebra/rounding.hpp"
#include "host/model/r0/invasion.hpp"
#include "host/model/r0/next_generation.hpp"
#include "host/model/r0/steady_states.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_named = 4;

std::string first_few(Names items, std::string_view separator) {
  if (items.size() > most_named) {
    items.resize(most_named);
    items.emplace_back("and so on");
  }
  return joined(items, separator);
}

/// A model without disease, for one set of values.
class WithoutDisease {
 public:
  WithoutDisease(const Model& model, const Assignments& values, std::optional<double> start)
      : model_(model), binding_(model, graph_, start), system_(fixed(binding_, values)) {}

  /// The lines that a closed population could have, as a remedy.
  std::string choices(const std::string& loose) {
    Vector x = system_.initial();
    x(infected_states(model_)).setZero();
    const Places closed = closed_states();
    const Places susceptible = susceptible_states(closed);
    const bool frozen = std::ranges::all_of(closed, [&](Place i) { return is_frozen(i); });
    if (susceptible.size() == 1 && conserves(closed)) {
      return choices_for_one_population(susceptible[0], closed, frozen);
    }
    Names lines;
    for (const Place i : closed) {
      lines.push_back(fmt::format("disease_free {0} = {0}(0)", name(i)));
    }
    const std::string naive =
        "For R0 with no immunity, give each susceptible state its whole population, and the immune "
        "0";
    if (!frozen || lines.empty()) {
      return fmt::format("add `disease_free {} = ...`, with its value before the disease came. {}",
                         loose, naive);
    }
    return fmt::format("for R0 at the start{}, add `{}`. {}", r0_text(" ({:.3g})", x, closed),
                       first_few(lines, "; "), naive);
  }

  Vector stated_state() {
    Vector x = system_.initial();
    Places given;
    for (const auto& [i, node] : known_disease_free(binding_, model_.at(model_.states()[0]).span)) {
      x[static_cast<Place>(i)] = graph_.constant_value(node).value_or(0);
      given.push_back(static_cast<Place>(i));
    }
    return settled(x, given).value_or(x);
  }

  std::optional<std::string> warning() {
    const Vector x = stated_state();
    const Vector rates = system_.rates(x);
    const Vector sizes = sizes_of_rates(x);
    Places stated;
    for (Place i = 0; i < x.size(); ++i) {
      stated.insert(stated.end(), state(i).disease_free ? 1 : 0, i);
    }
    const auto moves =
        std::ranges::find_if(stated, [&](Place i) { return std::abs(rates[i]) > 1e-6 * sizes[i]; });
    if (moves == stated.end()) {
      return std::nullopt;
    }
    const std::string fault = fmt::format(
        "the `disease_free` state is no equilibrium: at {0} = {1:.7g}, {0}' is {2:.4g}. R0 is "
        "taken at that state all the same",
        name(*moves), x[*moves], rates[*moves]);
    const auto rest = settled(x, infected_states(model_));
    if (!rest) {
      return fault + ", as none was found, which is usual for a population that grows";
    }
    Names values;
    for (const Place i : stated) {
      if (std::abs((*rest)[i] - x[i]) > 1e-9 * std::abs(x[i])) {
        values.push_back(fmt::format("{} = {:.7g}", name(i), (*rest)[i]));
      }
    }
    const auto r0 = reproduction_number_at(binding_, *rest);
    return fmt::format("{}. Without disease the model comes to rest at {}{}", fault,
                       first_few(values, ", "), r0 ? fmt::format(", where R0 is {:.7g}", *r0) : "");
  }

 private:
  static Binding& fixed(Binding& binding, const Assignments& values) {
    binding.fix(values);
    return binding;
  }

  [[nodiscard]] const std::string& name(Place i) const {
    return model_.states()[static_cast<std::size_t>(i)];
  }
  [[nodiscard]] const Definition& state(Place i) const { return model_.at(name(i)); }

  Vector sizes_of_rates(const Vector& x) {
    const NodeIds sizes = sizes_of_terms(graph_, binding_.at_start(binding_.rates()));
    return as_vector(Evaluator(graph_, sizes)({}, std::vector(x.begin(), x.end())));
  }

  /// Where the flow takes the states that are not `given`, if they come to rest.
  std::optional<Vector> settled(const Vector& x, const Places& given) const {
    Places free = system_.resting();
    std::erase_if(free,
                  [&](Place i) { return state(i).discrete || std::ranges::count(given, i) > 0; });
    const Vector followed = system_.follow(x, free).end;
    const auto root = system_.root(followed, free, false);
    const double scale = std::max(x.cwiseAbs().maxCoeff(), followed.cwiseAbs().maxCoeff());
    if (!root || !((root->states - followed).cwiseAbs().maxCoeff() <= 1e-3 * scale)) {
      return std::nullopt;
    }
    return root->states;
  }

  [[nodiscard]] Vector healthy_state() const {
    Vector x = system_.random_state(1, 1, 0);
    x(infected_states(model_)).setZero();
    return x;
  }

  [[nodiscard]] bool is_frozen(Place i) const { return system_.rates(healthy_state())[i] == 0; }

  /// The uninfected states that people move through, and so not the counts of new cases.
  Places closed_states() {
    const Vector x = system_.random_state(1, 1, 0);
    const Vector rates = system_.rates(x);
    const Vector arrivals =
        as_vector(Evaluator(graph_, binding_.at_start(stated_infections(binding_)))(
            {}, std::vector(x.begin(), x.end())));
    Places places;
    for (Place i = 0; i < x.size(); ++i) {
      const bool counts = ((arrivals.array() - rates[i]).abs() <= 1e-12 * rates[i]).any();
      if (!state(i).infected && !state(i).disease_free && rates[i] != 0 && !counts) {
        places.push_back(i);
      }
    }
    return places;
  }

  Places susceptible_states(Places places) {
    const Matrix slopes = InfectionSlopes(binding_, binding_.rates()).at(healthy_state());
    std::erase_if(places, [&](Place i) { return !(slopes.row(i).minCoeff() < -1e-20); });
    return places;
  }

  /// Whether these and the infected keep their total, at least while there is no disease.
  [[nodiscard]] bool conserves(const Places& closed) const {
    const Vector rates = system_.rates(healthy_state())(closed);
    return std::abs(rates.sum()) <= 1e-9 * rates.cwiseAbs().sum();
  }

  std::string r0_text(const std::string& form, const Vector& x, Places given) {
    std::ranges::copy(infected_states(model_), std::back_inserter(given));
    Vector start = x;
    for (Place i = 0; i < x.size(); ++i) {
      if (const auto& line = state(i).disease_free) {
        start[i] = graph_.constant_value(binding_.lower(*line, Scope::start)).value_or(0);
        given.push_back(i);
      }
    }
    const auto rest = settled(start, given);
    const auto r0 = rest ? reproduction_number_at(binding_, *rest) : std::nullopt;
    return r0 ? fmt::format(fmt::runtime(form), *r0) : "";
  }

  std::string choices_for_one_population(Place susceptible, const Places& closed, bool frozen) {
    const Vector& initial = system_.initial();
    // The lines that give the susceptible state the initial values of the infected and of
    // `joining`.
    const auto choice = [&](const Places& joining) {
      Vector x = initial;
      Names sum{initial_name(name(susceptible))};
      std::string others;
      for (Place i = 0; i < x.size(); ++i) {
        const bool joins = state(i).infected || std::ranges::count(joining, i) > 0;
        if (i != susceptible && joins) {
          x[susceptible] += std::exchange(x[i], 0);
          // The first stage has all of a state's initial value.
          const auto parts = split(name(i), '.');
          sum.insert(sum.end(), parts.size() == 1 || parts[1] == "1" ? 1 : 0,
                     initial_name(parts[0]));
        }
        if (i != susceptible && frozen && std::ranges::count(closed, i) > 0) {
          others +=
              fmt::format("; disease_free {} = {}", name(i), joins ? "0" : initial_name(name(i)));
        }
      }
      return fmt::format("`disease_free {} = {}{}`{}", name(susceptible), joined(sum, " + "),
                         others,
                         r0_text(", for R0 = {:.3g}", x, frozen ? closed : Places{susceptible}));
    };
    if (frozen && initial(closed).sum() != initial[susceptible]) {
      return fmt::format("for the population as it is at the start add {}; with no immunity add {}",
                         choice({}), choice(closed));
    }
    Vector x = initial;
    x[susceptible] += x(infected_states(model_)).sum();
    x(infected_states(model_)).setZero();
    const Vector rest = settled(x, infected_states(model_)).value_or(x);
    if (frozen || std::abs(rest[susceptible] / x(closed).sum() - 1) < 1e-6) {
      return "add " + choice(closed);
    }
    return fmt::format(
        "at these values the population comes to rest with `disease_free {} = {:.7g}`{}",
        name(susceptible), rest[susceptible], r0_text(", for R0 = {:.3g}", rest, closed));
  }

  const Model& model_;
  Graph graph_;
  Binding binding_;
  SteadyStates system_;
};

}  // namespace

void fail_as_not_unique(Binding& binding, std::size_t state) {
  const Model& model = binding.model();
  const std::string& name = model.states()[state];
  model.at(name).span.fail(
      "without disease '" + name +
          "' can rest at any value, so the disease-free state is not unique",
      WithoutDisease(model, binding.fixed_values(), binding.start()).choices(name));
}

std::vector<double> disease_free_values(const Model& model, const Assignments& values,
                                        double start) {
  const Vector x = WithoutDisease(model, values, start).stated_state();
  return {x.begin(), x.end()};
}

std::optional<std::string> warning_of_disease_free(const Model& model, const Assignments& values,
                                                   double start) {
  const auto is_stated = [&](const std::string& name) {
    return model.at(name).disease_free.has_value();
  };
  if (std::ranges::none_of(model.states(), is_stated)) {
    return std::nullopt;
  }
  return WithoutDisease(model, values, start).warning();
}

}  // namespace episweep
