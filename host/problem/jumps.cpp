#include "host/problem/jumps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <set>

#include "host/problem/system.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// What varies from row to row is checked by the kernel.
void check_count(Binding& binding, const std::string& state) {
  const Definition& start = binding.model().at(initial_name(state));
  const double value = binding.graph().constant_value(binding.value_of(start.name)).value_or(0);
  if (std::abs(value - std::round(value)) > 1e-9 + 1e-14 * std::abs(value) || value < 0 ||
      value > 0x1p51) {
    start.value.span.fail(
        fmt::format("'{}' is {}, but a random row counts in whole numbers from 0 to 2e15",
                    start.name, number_text(value)),
        "write the model in people and not in shares, or round it with floor(x + 0.5)");
  }
}

/// Whether the node is 0 once these states are, whatever its divisor `kept` is.
bool vanishes(Graph& graph, NodeId node, const NodeIds& states, NodeId kept) {
  const auto is_kept = [&](NodeId id) { return id == kept ? graph.leaf(Op::until) : id; };
  const NodeIds apart = graph.substitute(NodeIds{node}, is_kept, is_kept);
  return graph.is(
      graph.substitute(apart,
                       [&](NodeId id) {
                         return std::ranges::binary_search(states, id) ? graph.constant(0) : id;
                       })[0],
      0);
}

/// Once a population has died out, S*I/N is 0/0. Its limit is 0, and a random row gets there.
NodeId without_zero_over_zero(Graph& graph, NodeId rate) {
  const auto guarded = [&](NodeId whole, NodeId divisor) {
    NodeIds states = graph.needed_by(NodeIds{divisor});
    std::erase_if(states, [&](NodeId id) { return graph[id].op != Op::state; });
    if (states.empty() || !vanishes(graph, divisor, states, graph.leaf(Op::until)) ||
        !vanishes(graph, whole, states, divisor)) {
      return whole;
    }
    const NodeId left =
        graph.uses(NodeIds{divisor}, Op::time) || graph.uses(NodeIds{divisor}, Op::data)
            ? std::accumulate(states.begin() + 1, states.end(), states[0],
                              [&](NodeId a, NodeId b) { return graph.add(a, b); })
            : graph.multiply(divisor, divisor);
    return graph.make(Op::gate, graph.make(Op::positive, left), whole);
  };
  NodeIds open;
  rate = graph.substitute(NodeIds{rate}, std::identity(), [&](NodeId id) {
    const NodeId safe = graph[id].op == Op::divide ? guarded(id, graph[id].b) : id;
    open.insert(open.end(), graph[id].op == Op::divide && safe == id ? 1 : 0, graph[id].b);
    return safe;
  })[0];
  return std::accumulate(open.begin(), open.end(), rate, guarded);
}

}  // namespace

JumpLowering::JumpLowering(const Problem& problem, Binding& binding, Binding::Namer namer)
    : graph_(binding.graph()), counting_(binding.model(), graph_, problem.start) {
  const Model& model = binding.model();
  const std::string_view method = problem.solver.method->name;
  std::map<std::string, std::size_t> leaves;
  for (const Flow& flow : model.flows()) {
    Jump& jump = jumps.emplace_back(Jump{binding.lower(flow.rate, Scope::dynamics)});
    if (const double rate = graph_.constant_value(jump.rate).value_or(0); rate < -1e-12) {
      flow.rate.span.fail(
          fmt::format("this rate is {}, but events cannot happen at a rate below 0", rate),
          "write a flow the other way for what comes back");
    }
    jump.rate = without_zero_over_zero(graph_, jump.rate);
    for (const auto& [state, count] : flow.changes) {
      jump.changes.emplace_back(graph_[binding.value_of(state)].index, count);
    }
    if (!flow.name.empty()) {
      const std::size_t leaf = leaves.try_emplace(flow.name, leaves.size()).first->second;
      named_.resize(leaves.size());
      named_[leaf].push_back(jumps.size() - 1);
      counting_.set(flow.name, graph_.leaf(Op::flow, leaf));
    }
  }
  for (const std::string& state : model.states()) {
    if (const Definition& about = model.at(state); !about.has_flows && !about.discrete) {
      about.span.fail(
          fmt::format("'{}' has an equation, but {} needs every state to be given by flows", state,
                      method),
          "write its terms as flows, such as `S -> I: beta*S*I/N`");
    }
  }
  if (jumps.empty()) {
    throw InputError(
        fmt::format("{} needs a model with flows, such as `S -> I: beta*S*I/N`", method));
  }
  for (const std::string& state : model.usual_names()) {
    if (!model.at(state).discrete) {
      check_count(binding, state);
    }
  }
  bind_inputs(problem, counting_);
  counting_.set_namer(std::move(namer));
}

NodeId JumpLowering::counting(const Syntax& integrand) {
  const NodeId node = counting_.lower(integrand, Scope::dynamics);
  if (!terms_of(node)) {
    integrand.span.fail(
        "a named flow stands for its events here, so it may only be multiplied by a weight and "
        "added",
        "to integrate a function of its rate, write the rate out");
  }
  return node;
}

std::optional<JumpLowering::Terms> JumpLowering::terms_of(NodeId root) {
  std::map<NodeId, Terms> found;  // of the nodes that hold a flow
  const auto terms = [&](NodeId id) {
    return found.contains(id) ? found.at(id) : Terms{{std::nullopt, id}};
  };
  for (const NodeId id : graph_.needed_by(NodeIds{root})) {
    const Node node = graph_[id];
    if (node.op == Op::flow) {
      found[id] = {{node.index, graph_.constant(1)}};
    }
    const bool in_a = operand_count(node.op) > 0 && found.contains(node.a);
    const bool in_b = operand_count(node.op) > 1 && found.contains(node.b);
    if (!in_a && !in_b) {
      continue;
    }
    Terms all = terms(in_a || node.op == Op::add || node.op == Op::subtract ? node.a : node.b);
    if (node.op == Op::add || node.op == Op::subtract) {
      for (const auto& [leaf, factor] : terms(node.b)) {
        all[leaf] =
            graph_.make(node.op, all.contains(leaf) ? all.at(leaf) : graph_.constant(0), factor);
      }
    } else if (node.op == Op::negate || (node.op == Op::multiply && in_a != in_b) ||
               (node.op == Op::divide && !in_b) || (node.op == Op::gate && !in_a)) {
      for (auto& [leaf, factor] : all) {
        factor = in_a ? graph_.make(node.op, factor, node.b) : graph_.make(node.op, node.a, factor);
      }
    } else {
      return std::nullopt;
    }
    found[id] = std::move(all);
  }
  return terms(root);
}

NodeId JumpLowering::tally(NodeId integrand, std::size_t state) {
  NodeId rest = graph_.constant(0);
  for (const auto& [leaf, weight] : terms_of(integrand).value_or(Terms{})) {
    for (const std::size_t jump : leaf ? named_[*leaf] : std::vector<std::size_t>{}) {
      jumps[jump].tallies.emplace_back(state, weight);
    }
    rest = leaf ? rest : weight;
  }
  return rest;
}

}  // namespace episweep
