#include "host/problem/periodicity.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "host/model/algebra/rounding.hpp"
#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/invasion.hpp"
#include "host/problem/system.hpp"

namespace episweep {
namespace {

std::vector<Syntax> intervals_of(const Model& model) {
  std::vector<Syntax> intervals;
  for (const Event& event : model.events()) {
    if (event.kind == Event::Kind::every) {
      intervals.push_back(event.head[0]);
    }
  }
  return intervals;
}

bool is_assigned(const Model& model, const std::string& state) {
  return std::ranges::any_of(model.events(), [&](const Event& event) {
    return std::ranges::any_of(event.assignments, [&](const Statement& assignment) {
      return assignment.target.text == state;
    });
  });
}

/// It must cover one period, and repeat for as long as it goes on.
void check_repeats(const DataTable& table, double start, double period) {
  table.check_covers(start, start + period);
  const auto [least, most] = std::ranges::minmax(table.values);
  for (std::size_t i = 1; i < table.times.size(); ++i) {
    const double time = std::lerp(table.times[i - 1], table.times[i], 0.4813);
    for (const double other : {time - period, time + period}) {
      if (std::min(time, other) >= start && other <= table.times.back() &&
          std::abs(table.at(other) - table.at(time)) > 1e-6 * (most - least)) {
        table.span.fail(
            "the data '" + table.name + "' do not repeat with the period " + number_text(period),
            "check the period, or cut the table down to one typical period");
      }
    }
  }
}

}  // namespace

Periodicity::Periodicity(const Problem& problem, const std::vector<Syntax>& periods)
    : problem_(problem),
      binding_(*problem.model, graph_, problem.start),
      disease_free_(bound(problem), periods[0].span),
      frozen_(binding_, problem.typical_row()),
      periods_(graph_, lowered(periods, Scope::start)),
      intervals_(graph_, lowered(intervals_of(*problem.model), Scope::start)),
      timed_(graph_, timed_values()),
      infected_(infected_states(*problem.model)) {
  find_background();
  std::ranges::copy_if(background_, std::back_inserter(timeless_),
                       [&](Place i) { return is_timeless(i); });
  check_model(periods);
}

Binding& Periodicity::bound(const Problem& problem) {
  bind_inputs(problem, binding_);
  return binding_;
}

NodeIds Periodicity::lowered(const std::vector<Syntax>& expressions, Scope scope) {
  NodeIds nodes;
  for (const Syntax& expression : expressions) {
    nodes.push_back(binding_.lower(expression, scope));
  }
  return nodes;
}

/// Tables end, so they are left as they are at the start.
NodeIds Periodicity::timed_values() {
  NodeIds nodes = binding_.rates();
  nodes = graph_.substitute(nodes, [&](NodeId id) {
    return graph_[id].op == Op::data ? binding_.at_start({id})[0] : id;
  });
  std::erase_if(nodes, [&](NodeId id) { return !graph_.uses(NodeIds{id}, Op::time); });
  // An intervention may begin and end between two periods that are far apart.
  if (std::ranges::any_of(graph_.needed_by(nodes), [&](NodeId id) {
        const Op op = graph_[id].op;
        return (op == Op::positive || op == Op::minimum || op == Op::maximum) &&
               graph_.uses(NodeIds{id}, Op::time);
      })) {
    rounds_to_check_.insert(rounds_to_check_.end(),
                            {2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 34, 50, 70});
  }
  std::ranges::copy(sizes_of_terms(graph_, nodes), std::back_inserter(nodes));
  return nodes;
}

void Periodicity::find_background() {
  const Model& model = *problem_.model;
  std::set<Place> found(infected_.begin(), infected_.end());
  for (Places pending = infected_; !pending.empty();) {
    const std::string& state = model.states()[static_cast<std::size_t>(pending.back())];
    pending.pop_back();
    NodeIds causes{binding_.rate_of(state)};
    for (const Event& event : model.events()) {
      for (const Statement& assignment : event.assignments) {
        if (assignment.target.text == state) {
          std::ranges::copy(lowered({assignment.value, event.head[0]}, Scope::dynamics),
                            std::back_inserter(causes));
        }
      }
    }
    for (const NodeId id : graph_.needed_by(causes)) {
      if (graph_[id].op == Op::state && found.insert(graph_[id].index).second) {
        pending.push_back(graph_[id].index);
        background_.push_back(graph_[id].index);
      }
    }
  }
}

void Periodicity::check_model(const std::vector<Syntax>& periods) {
  const Model& model = *problem_.model;
  const Span& use = periods[0].span;
  if (std::ranges::none_of(model.definitions(),
                           [](const Definition& state) { return state.infections.has_value(); })) {
    use.fail("the model does not say which flows are new infections",
             "add a line such as `infections E = beta*S*I/N` to it");
  }
  for (const Event& event : model.events()) {
    if (event.kind == Event::Kind::at || event.head.size() == 3) {
      event.head.back().span.fail(
          "this event does not go on for ever, so the model is not periodic",
          "for a periodic R0, keep only events such as `every 365 from 0`");
    }
  }
  for (const DataTable& table : model.tables()) {
    for (const NodeId period : lowered(periods, Scope::start)) {
      if (!graph_.constant_value(period)) {
        use.fail("the model has a table, so its period cannot vary", "give a number");
      }
      check_repeats(table, problem_.start, *graph_.constant_value(period));
    }
  }
  const auto root = disease_free_.of(frozen_);
  if (root && root->loose && std::ranges::count(background_, *root->loose) > 0) {
    const auto loose = static_cast<std::size_t>(*root->loose);
    // A state that only rests at the start, as under seasonal births, is not loose.
    if (is_timeless(*root->loose)) {
      fail_as_not_unique(binding_, loose);
    }
  }
}

bool Periodicity::is_timeless(Place state) {
  const std::string& name = problem_.model->states()[static_cast<std::size_t>(state)];
  const NodeIds rate = graph_.substitute(NodeIds{binding_.rate_of(name)}, [&](NodeId id) {
    const bool is_ill =
        graph_[id].op == Op::state && std::ranges::count(infected_, graph_[id].index) > 0;
    return is_ill ? graph_.constant(0) : id;
  });
  return rate == binding_.at_start(rate) && !is_assigned(*problem_.model, name);
}

double Periodicity::period(std::size_t place, const std::vector<double>& inputs) const {
  return periods_(inputs)[place];
}

bool Periodicity::may_repeat(double period, const std::vector<double>& inputs) const {
  for (const double interval : intervals_(inputs)) {
    if (!(std::abs(std::remainder(period, interval)) <= 1e-9 * period) || interval > 2 * period) {
      return false;
    }
  }
  const Vector x = frozen_.random_state(1, 1, 0);
  const std::vector<double> states(x.begin(), x.end());
  for (const double phase : {0.0731, 0.2957, 0.4813, 0.6679, 0.8849}) {
    const std::vector<double> now = timed_(inputs, states, problem_.start + phase * period);
    // The slack lets 3.14159 pass for pi.
    for (const double rounds : rounds_to_check_) {
      const std::vector<double> later =
          timed_(inputs, states, problem_.start + (phase + rounds) * period);
      for (std::size_t i = 0; i < now.size() / 2; ++i) {
        if (std::abs(later[i] - now[i]) > 3e-5 * rounds * now[now.size() / 2 + i]) {
          return false;
        }
      }
    }
  }
  return true;
}

/// The flow forgets where it began, except in totals that it conserves, at every moment or over a
/// period. So it begins from the state that R0 without a period is taken at, but for the states
/// whose equations change with time, and which may then be far from their usual values.
Vector Periodicity::first_state(const std::vector<double>& inputs) const {
  const SteadyStates system = frozen_.at(inputs);
  Vector x = disease_free_.stated(system);
  if (const auto root = system.totals() > 0 || disease_free_.has_lines() ? disease_free_.of(system)
                                                                         : std::nullopt) {
    for (const Place i : background_) {
      const bool is_settled =
          !system.weights_of_totals().col(i).isZero(0) || std::ranges::count(timeless_, i) > 0;
      x[i] = is_settled ? root->states[i] : x[i];
    }
  }
  return x;
}

}  // namespace episweep
