#include "host/sweep/switching.hpp"

#include "host/model/derivative.hpp"
#include "host/support/errors.hpp"

namespace episweep {

NodeId size_of_terms(Graph& graph, NodeId id, int depth) {
  const Node node = graph[id];
  if (depth < 6 && (node.op == Op::add || node.op == Op::subtract || node.op == Op::multiply)) {
    const NodeId first = size_of_terms(graph, node.a, depth + 1);
    return graph.make(node.op == Op::multiply ? node.op : Op::add, first,
                      size_of_terms(graph, node.b, depth + 1));
  }
  return node.op == Op::negate ? size_of_terms(graph, node.a, depth)
                               : graph.make(Op::magnitude, id);
}

NodeIds Switching::hold_tables(Graph& graph, const Model& model, const NodeIds& roots) {
  return graph.substitute(roots, [&](NodeId id) {
    return graph[id].op == Op::data ? held_table(graph, model, id) : id;
  });
}

NodeIds Switching::hold(Graph& graph, const Model& model, const NodeIds& roots) {
  return graph.substitute(
      hold_tables(graph, model, roots), [](NodeId id) { return id; },
      [&](NodeId id) {
        return graph.moves(id) && (graph[id].op == Op::positive || graph[id].op == Op::floor)
                   ? held_switch(graph, id)
                   : id;
      });
}

NodeId Switching::held_table(Graph& graph, const Model& model, NodeId leaf) {
  if (!held_.contains(leaf)) {
    switches_.push_back({.kind = Switch::Kind::table, .slot = slots_, .table = graph[leaf].index});
    const NodeId time = graph.leaf(Op::time);
    const NodeId since = graph.subtract(time, graph.leaf(Op::input, slots_));
    const NodeId value = graph.leaf(Op::input, slots_ + 1);
    held_[leaf] = model.tables()[graph[leaf].index].linear
                      ? graph.add(value, graph.multiply(graph.leaf(Op::input, slots_ + 2), since))
                      : value;
    slots_ += 3;
  }
  return held_[leaf];
}

NodeId Switching::held_switch(Graph& graph, NodeId id) {
  if (held_.contains(id)) {
    return held_[id];
  }
  const bool is_sign = graph[id].op == Op::positive;
  Switch added{.kind = is_sign ? Switch::Kind::sign : Switch::Kind::floor,
               .slot = slots_++,
               .argument = graph[id].a};
  const NodeIds argument{added.argument};
  const NodeId value = graph.leaf(Op::input, added.slot);
  const NodeId one = graph.constant(1);
  const NodeId slope = derivatives(graph, argument, graph.leaf(Op::time))[0];
  added.size = size_of_terms(graph, added.argument);
  if (!graph.uses(argument, Op::state) && !graph.moves(slope)) {
    added.slope = slope;
    added.offset = graph.substitute(argument, [&](NodeId leaf) {
      return graph[leaf].op == Op::time ? graph.constant(start_) : leaf;
    })[0];
  } else if (is_sign) {
    const NodeId other = graph.subtract(one, value);
    edges_.push_back(
        {graph.multiply(graph.subtract(other, value), added.argument), added.slot, other, other});
  } else {
    const NodeId above = graph.add(value, one);
    edges_.push_back({graph.subtract(added.argument, above), added.slot, above, graph.constant(0)});
    edges_.push_back(
        {graph.subtract(value, added.argument), added.slot, graph.subtract(value, one), one});
  }
  switches_.push_back(added);
  if (switches_.size() > limits::switches) {
    throw InputError("the model has more than the limit of " + count_text(limits::switches) +
                     " switches; put times and values in a `data` table");
  }
  return held_[id] = value;
}

}  // namespace episweep
