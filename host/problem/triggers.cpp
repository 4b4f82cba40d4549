#include "host/problem/triggers.hpp"

#include <cmath>
#include <utility>

#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/functions.hpp"
#include "host/model/reading/statements.hpp"

namespace episweep {
namespace {

/// A quantity that moves smoothly equals another for no time at all, so no step could find it so.
void reject_passing_equality(Binding& binding, const Syntax& condition) {
  Graph& graph = binding.graph();
  if (condition.kind == Syntax::Kind::comparison && condition.text == "==") {
    const NodeId left = binding.lower(condition.operands[0], Scope::dynamics);
    const NodeIds gap{graph.subtract(left, binding.lower(condition.operands[1], Scope::dynamics))};
    const NodeId time = graph.leaf(Op::time);
    if (!graph.is(derivatives(graph, derivatives(graph, gap, time), time)[0], 0)) {
      condition.span.fail(
          "a curve in t may touch a value or just miss it, so it is never taken to equal one",
          "use >= or <=, or give the times with `at` or `every`");
    }
    for (const NodeId id : graph.needed_by(gap)) {
      if (graph[id].op == Op::state &&
          !graph.is(binding.rate_of(binding.model().states()[graph[id].index]), 0) &&
          !graph.is(derivatives(graph, gap, id)[0], 0)) {
        condition.span.fail(
            "a state that changes smoothly passes through a value, and is never found equal to it",
            "use >= or <=");
      }
    }
  }
  for (const Syntax& operand : condition.operands) {
    reject_passing_equality(binding, operand);
  }
}

NodeId fixed_time(Binding& binding, const Syntax& syntax) {
  const NodeId time = binding.lower(syntax, Scope::start);
  if (std::isnan(binding.graph().constant_value(time).value_or(0))) {
    syntax.span.fail("this time is NaN", "look for a division by zero");
  }
  return time;
}

/// How many of the times first, first + period, ... have come. A period of 0 or less fails the row.
NodeId rounds_done(Binding& binding, const Event& event, double rounding, bool endless) {
  Graph& graph = binding.graph();
  const NodeId zero = graph.constant(0);
  const NodeId given = fixed_time(binding, event.head[0]);
  if (graph.constant_value(given).value_or(1) <= 0) {
    event.head[0].span.fail("the period must be above 0",
                            "give the time from one round to the next");
  }
  const NodeId period =
      chosen(graph, compared(graph, ">", given, zero), given, graph.constant(std::nan("")));
  NodeId first = fixed_time(binding, event.head[1]);
  if (endless) {
    const NodeId ahead = graph.subtract(first, graph.constant(binding.start().value_or(0)));
    const NodeId rounds =
        graph.add(graph.make(Op::floor, graph.divide(ahead, period)), graph.constant(2));
    first = graph.subtract(first, graph.multiply(rounds, period));
  }
  const auto periods_to = [&](NodeId time) {
    return graph.divide(graph.subtract(time, first), period);
  };
  NodeId last = graph.make(Op::floor, periods_to(graph.leaf(Op::time)));
  if (event.head.size() == 3) {
    // The times are rounded in proportion to their own size, however close together they are.
    const NodeId until = fixed_time(binding, event.head[2]);
    const NodeId size =
        graph.add(graph.make(Op::magnitude, first), graph.make(Op::magnitude, until));
    const bool folds = graph.constant_value(size) && graph.constant_value(period);
    const NodeId slack = graph.multiply(graph.constant(folds ? 1e-14 : rounding), size);
    const NodeId most = graph.make(Op::floor, periods_to(graph.add(until, slack)));
    last = chosen(graph, compared(graph, ">", last, most), most, last);
  }
  return chosen(graph, compared(graph, "<", last, zero), zero, graph.add(last, graph.constant(1)));
}

NodeId level_of(Binding& binding, const Event& event, double rounding, bool endless) {
  Graph& graph = binding.graph();
  if (event.kind == Event::Kind::every) {
    return rounds_done(binding, event, rounding, endless);
  }
  if (event.kind == Event::Kind::at) {
    const NodeId time = fixed_time(binding, event.head[0]);
    return compared(graph, ">=", graph.leaf(Op::time), time);
  }
  reject_passing_equality(binding, event.head[0]);
  return as_condition(graph, binding.lower(event.head[0], Scope::dynamics));
}

}  // namespace

std::vector<Trigger> lower_events(Binding& binding, double rounding, bool endless) {
  std::vector<Trigger> triggers;
  for (const Event& event : binding.model().events()) {
    Trigger trigger{level_of(binding, event, rounding, endless),
                    event.kind != Event::Kind::when,
                    event.together,
                    {},
                    {}};
    for (const Statement& assignment : event.assignments) {
      trigger.states.push_back(binding.graph()[binding.value_of(assignment.target.text)].index);
      trigger.values.push_back(binding.lower(assignment.value, Scope::dynamics));
    }
    triggers.push_back(std::move(trigger));
  }
  return triggers;
}

NodeIds nodes_of_motion(Binding& binding) {
  const Model& model = binding.model();
  NodeIds nodes = binding.initial_values();
  for (const std::string& name : model.states().empty() ? model.usual_names() : model.states()) {
    nodes.push_back(model.states().empty() ? binding.value_of(name) : binding.rate_of(name));
  }
  for (const Trigger& trigger : lower_events(binding, 0)) {
    nodes.push_back(trigger.level);
    nodes.insert(nodes.end(), trigger.values.begin(), trigger.values.end());
  }
  return nodes;
}

}  // namespace episweep
