#include "host/problem/switching.hpp"

#include <algorithm>
#include <utility>

#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/functions.hpp"
#include "host/model/algebra/rounding.hpp"
#include "host/problem/guarded_roots.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

NodeId itself(NodeId id) { return id; }

bool is_switch(const Graph& graph, NodeId id) {
  return graph.moves(id) && (graph[id].op == Op::positive || graph[id].op == Op::floor);
}

bool is_extreme(const Graph& graph, NodeId id) {
  return graph.moves(id) && (graph[id].op == Op::minimum || graph[id].op == Op::maximum);
}

/// The value of a piece whose time, value and slope are held from this slot on.
NodeId piece_from(Graph& graph, std::size_t slot, bool is_linear) {
  const NodeId time = graph.leaf(Op::time);
  const NodeId since = graph.subtract(time, graph.leaf(Op::input, slot));
  const NodeId value = graph.leaf(Op::input, slot + 1);
  return is_linear ? graph.add(value, graph.multiply(graph.leaf(Op::input, slot + 2), since))
                   : value;
}

/// Of the edge at which `left` equals `right`.
std::optional<Landing> landing_of(const Graph& graph, const Model& model, NodeId left,
                                  NodeId right) {
  const auto flows = [&](NodeId id) {
    return graph[id].op == Op::time ||
           (graph[id].op == Op::state && !model.at(model.states()[graph[id].index]).discrete);
  };
  for (const auto& [state, threshold] : {std::pair(left, right), std::pair(right, left)}) {
    if (graph[state].op == Op::state && flows(state) &&
        std::ranges::none_of(graph.needed_by(NodeIds{threshold}), flows)) {
      return Landing{graph[state].index, threshold};
    }
  }
  return std::nullopt;
}

}  // namespace

NodeIds Switching::hold_tables(Graph& graph, const Model& model, const NodeIds& roots) {
  return graph.substitute(roots, [&](NodeId id) {
    return graph[id].op == Op::data ? held_table(graph, model, id) : id;
  });
}

NodeIds Switching::hold(Graph& graph, const Model& model, const NodeIds& roots,
                        bool free_of_states) {
  const NodeIds guarded = with_guarded_roots(graph, hold_tables(graph, model, roots));
  return graph.substitute(guarded, itself, [&](NodeId id) {
    if (is_random_ && !free_of_states && (is_extreme(graph, id) || is_switch(graph, id)) &&
        !graph.uses(NodeIds{id}, Op::time)) {
      return id;
    }
    if (is_extreme(graph, id)) {
      const Node node = graph[id];
      const NodeId condition = takes_second(graph, node);
      return chosen(graph,
                    is_switch(graph, condition) ? held_switch(graph, model, condition) : condition,
                    node.b, node.a);
    }
    return is_switch(graph, id) ? held_switch(graph, model, id) : id;
  });
}

NodeIds Switching::share(Graph& graph, const Model& model, const NodeIds& roots) {
  // Beside each node goes its form with every known switch held, by which a switch is recognised.
  // The node itself keeps its min and max, which then cannot pass their bounds by a rounding.
  const NodeIds plain = hold_tables(graph, model, roots);
  NodeIds shared(graph.size());
  NodeIds keys(graph.size());
  const auto known = [&](NodeId written) {
    const NodeId id = first_spelling(graph, written);
    const bool has_sibling = graph[id].op == Op::positive && graph.moves(id) &&
                             held_.contains(graph.make(Op::positive, reversed(graph, graph[id].a)));
    return is_switch(graph, id) && (held_.contains(id) || has_sibling)
               ? held_switch(graph, model, id)
               : written;
  };
  for (const NodeId id : graph.needed_by(plain)) {
    const Node node = graph[id];
    if (operand_count(node.op) == 0) {
      shared[id] = keys[id] = id;
      continue;
    }
    const NodeId key = graph.make(node.op, keys[node.a], keys[node.b]);
    shared[id] = graph.make(node.op, shared[node.a], shared[node.b]);
    if (is_extreme(graph, key)) {
      const Node extreme = graph[key];
      keys[id] = chosen(graph, known(takes_second(graph, extreme)), extreme.b, extreme.a);
    } else {
      keys[id] = known(key);
      shared[id] = keys[id] == key ? shared[id] : keys[id];
    }
  }
  NodeIds result;
  for (const NodeId root : plain) {
    result.push_back(shared[root]);
  }
  return result;
}

void Switching::hold_path(Graph& graph, const Model& model, NodeId number, bool is_linear) {
  const std::size_t place = switches_.size();
  switches_.push_back(
      {.kind = Switch::Kind::path, .slot = slots_, .argument = number, .table = place});
  held_[graph.leaf(Op::data, model.tables().size() + place)] = piece_from(graph, slots_, is_linear);
  slots_ += switches_.back().slots();
}

NodeId Switching::held_table(Graph& graph, const Model& model, NodeId leaf) {
  if (!held_.contains(leaf)) {
    switches_.push_back({.kind = Switch::Kind::table, .slot = slots_, .table = graph[leaf].index});
    held_[leaf] = piece_from(graph, slots_, model.tables()[graph[leaf].index].linear);
    slots_ += 3;
  }
  return held_[leaf];
}

/// A + B < 100 and 100 - A - B > 0 round differently, so they must be one switch.
NodeId Switching::first_spelling(Graph& graph, NodeId id) const {
  if (graph[id].op != Op::positive || held_.contains(id)) {
    return id;
  }
  const LinearTerms terms = linear_terms(graph, graph[id].a);
  for (const auto& [gap, known] : gaps_) {
    if (const double ratio = ratio_of(terms, known); ratio != 0) {
      return graph.make(Op::positive, ratio > 0 ? gap : reversed(graph, gap));
    }
  }
  return id;
}

NodeId Switching::held_switch(Graph& graph, const Model& model, NodeId id) {
  id = first_spelling(graph, id);
  if (held_.contains(id)) {
    return held_[id];
  }
  const bool is_sign = graph[id].op == Op::positive;
  Switch added{.kind = is_sign ? Switch::Kind::sign : Switch::Kind::floor,
               .slot = slots_++,
               .argument = graph[id].a};
  const NodeIds argument{added.argument};
  const NodeId slope = derivatives(graph, argument, graph.leaf(Op::time))[0];
  added.size = sizes_of_terms(graph, argument)[0];
  if (!graph.uses(argument, Op::state) && !graph.moves(slope)) {
    added.slope = slope;
    added.offset = at_start(graph, added.argument);
  } else {
    if (!is_random_ || graph.uses(argument, Op::time)) {
      add_edges(graph, model, added);
    }
    if (is_sign) {
      gaps_[added.argument] = linear_terms(graph, added.argument);
    }
  }
  switches_.push_back(added);
  if (switches_.size() > limits::switches) {
    throw InputError("the model has more than the limit of " + count_text(limits::switches) +
                     " switches; put times and values in a `data` table");
  }
  return held_[id] = graph.leaf(Op::input, added.slot);
}

NodeId Switching::at_start(Graph& graph, NodeId id) const {
  return graph.substitute(NodeIds{id}, [&](NodeId leaf) {
    return graph[leaf].op == Op::time ? graph.constant(start_) : leaf;
  })[0];
}

NodeId Switching::hold_ladder(Graph& graph, const Model& model, const Ladder& ladder,
                              std::size_t place) {
  const NodeId x = ladder.subject;
  Switch added{.kind = Switch::Kind::ladder, .slot = slots_, .argument = x, .table = place};
  slots_ += added.slots();
  const auto held = [&](std::size_t j) { return graph.leaf(Op::input, added.slot + j); };
  const NodeId one = graph.constant(1);
  if (!graph.uses(NodeIds{x}, Op::state)) {
    added.slope = one;
    added.offset = at_start(graph, x);
  } else {
    const bool falls = graph[x].op == Op::negate;
    // At the end of the ladder an edge's gap stays at -1.
    const auto add_edge = [&](NodeId room, NodeId gap, NodeId next, bool is_strict, NodeId height) {
      const NodeId exists = graph.make(Op::positive, room);
      edges_.push_back({graph.subtract(graph.multiply(exists, gap), opposite(graph, exists)),
                        added.slot, next, graph.constant(is_strict ? 1 : 0),
                        landing_of(graph, model, falls ? graph[x].a : x,
                                   falls ? graph.negate(height) : height)});
    };
    const NodeId rungs = graph.constant(static_cast<double>(ladder.heights.size()));
    add_edge(graph.subtract(rungs, held(0)), graph.subtract(x, held(2)), graph.add(held(0), one),
             ladder.strict, held(2));
    add_edge(held(0), graph.subtract(held(1), x), graph.subtract(held(0), one), !ladder.strict,
             held(1));
  }
  switches_.push_back(added);
  return held(3);
}

void Switching::add_edges(Graph& graph, const Model& model, const Switch& added) {
  int depth = 0;
  for (const NodeId id : graph.needed_by(NodeIds{added.argument})) {
    if (graph[id].op == Op::input && ranks_.contains(graph[id].index)) {
      depth = std::max(depth, ranks_[graph[id].index]);
    }
  }
  const NodeId rank = graph.constant(ranks_[added.slot] = depth + 1);
  const NodeId value = graph.leaf(Op::input, added.slot);
  const NodeId zero = graph.constant(0);
  const NodeId one = graph.constant(1);
  const NodeId x = added.argument;
  if (added.kind == Switch::Kind::floor) {
    const NodeId above = graph.add(value, one);
    edges_.push_back(
        {graph.subtract(x, above), added.slot, above, zero, landing_of(graph, model, x, above)});
    edges_.push_back({graph.subtract(value, x), added.slot, graph.subtract(value, one), rank,
                      landing_of(graph, model, x, value)});
    return;
  }
  const Node gap = graph[x];
  const NodeId other = graph.subtract(one, value);
  edges_.push_back({graph.multiply(graph.subtract(other, value), x), added.slot, other,
                    graph.multiply(rank, other),
                    gap.op == Op::subtract
                        ? landing_of(graph, model, gap.a, gap.b)
                        : landing_of(graph, model, gap.op == Op::negate ? gap.a : x, zero)});
}

}  // namespace episweep
