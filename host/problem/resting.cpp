#include "host/problem/resting.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/functions.hpp"

namespace episweep {
namespace {

class RestingBuilder {
 public:
  RestingBuilder(Resting& resting, Binding& binding, double end, const Span& use)
      : resting_(resting), binding_(binding), graph_(binding.graph()), end_(end), use_(use) {}

  NodeId add(const Syntax& argument) {
    const Model& model = binding_.model();
    const NodeId value =
        renumbered(eventual(binding_.lower(argument, Scope::dynamics), "this"), Op::resting);
    while (resting_.rates.size() < resting_.states.size()) {
      const std::string& name = model.states()[resting_.states[resting_.rates.size()]];
      resting_.rates.push_back(
          renumbered(eventual(binding_.rate_of(name), "the rate of '" + name + "'"), Op::state));
      check_events_on(name);
    }
    if (resting_.states.size() > limits::resting_states) {
      use_.fail("equilibrium() takes " + counted(limits::resting_states, "state") + " at most",
                "merge some groups, or use final() with a long span");
    }
    return value;
  }

 private:
  NodeId renumbered(NodeId node, Op op) {
    return graph_.substitute(NodeIds{node}, [&](NodeId id) {
      if (graph_[id].op != Op::state) {
        return id;
      }
      std::vector<std::size_t>& states = resting_.states;
      const auto place =
          static_cast<std::size_t>(std::ranges::find(states, graph_[id].index) - states.begin());
      states.insert(states.end(), place == states.size() ? 1 : 0, graph_[id].index);
      return graph_.leaf(op, place);
    })[0];
  }

  /// What a comparison of the time with something fixed comes to. Any other node stays as it is.
  NodeId passed(NodeId comparison) {
    const NodeIds gap{graph_[comparison].a};
    if (graph_[comparison].op != Op::positive || !graph_.uses(gap, Op::time) ||
        graph_.uses(gap, Op::state) || graph_.uses(gap, Op::floor)) {
      return comparison;
    }
    const NodeId slope = derivatives(graph_, gap, graph_.leaf(Op::time))[0];
    if (graph_.moves(slope)) {
      return comparison;
    }
    const NodeId zero = graph_.constant(0);
    const NodeId at_end = graph_.substitute(
        gap, [&](NodeId id) { return graph_[id].op == Op::time ? graph_.constant(end_) : id; })[0];
    require(compared(graph_, ">=", graph_.multiply(slope, at_end), zero));
    return graph_.make(Op::positive,
                       chosen(graph_, compared(graph_, "==", slope, zero), at_end, slope));
  }

  void require(NodeId condition) {
    if (graph_.is(condition, 0)) {
      use_.fail("the model still has a switch or an event to come after the end of the span",
                "let the span end after the last of them");
    }
    resting_.conditions.push_back(condition);
  }

  NodeId eventual(NodeId node, const std::string& what) {
    const auto revise = [&](NodeId id) {
      const Node part = graph_[id];
      const bool is_ramp =
          (part.op == Op::minimum || part.op == Op::maximum) && graph_.uses(NodeIds{id}, Op::time);
      return is_ramp ? chosen(graph_, passed(takes_second(graph_, part)), part.b, part.a)
                     : passed(id);
    };
    const NodeIds found = graph_.substitute(NodeIds{node}, [](NodeId id) { return id; }, revise);
    if (graph_.uses(found, Op::time) || graph_.uses(found, Op::data)) {
      use_.fail(what + " goes on changing with time, so there is no equilibrium",
                "fix a season's amplitude at 0 in [set], or take a mean over a late window with "
                "integral(x, FROM, TO)");
    }
    return found[0];
  }

  void check_events_on(const std::string& state) {
    for (const Event& event : binding_.model().events()) {
      const auto changes_it = [&](const Statement& line) {
        return binding_.value_of(line.target.text) == binding_.value_of(state);
      };
      if (std::ranges::none_of(event.assignments, changes_it)) {
        continue;
      }
      const bool has_last_time = event.kind == Event::Kind::at ||
                                 (event.kind == Event::Kind::every && event.head.size() == 3);
      if (!has_last_time) {
        use_.fail("an event may change '" + state +
                      "' at any later time, so there is no telling where it rests",
                  "use final() with a long span");
      }
      require(compared(graph_, "<=", binding_.lower(event.head.back(), Scope::start),
                       graph_.constant(end_)));
    }
  }

  Resting& resting_;
  Binding& binding_;
  Graph& graph_;
  double end_;
  const Span& use_;
};

}  // namespace

NodeId Resting::value_of(const Syntax& argument, Binding& binding, double end) {
  return RestingBuilder(*this, binding, end, argument.span).add(argument);
}

NodeIds Resting::starts(Graph& graph) const {
  NodeId all = graph.constant(1);
  for (const NodeId condition : conditions) {
    all = graph.multiply(all, condition);
  }
  NodeIds nodes;
  for (const std::size_t state : states) {
    nodes.push_back(chosen(graph, all, graph.leaf(Op::state, state), graph.constant(std::nan(""))));
  }
  return nodes;
}

}  // namespace episweep
