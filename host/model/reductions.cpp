#include "host/model/reductions.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

namespace episweep {
namespace {

using kernel::WatchKind;

NodeId first_argument(Gatherer& gather, const Syntax& call) {
  return gather.moving(call.operands[0]);
}

/// The peak or trough of min(x, cap) is not above the cap, whatever the rounding where it is met.
NodeId within_bounds(Graph& graph, NodeId value, NodeId result) {
  const Node node = graph[value];
  if ((node.op != Op::minimum && node.op != Op::maximum) ||
      graph.moves(node.a) == graph.moves(node.b)) {
    return result;
  }
  const bool first_moves = graph.moves(node.a);
  const NodeId bound = first_moves ? node.b : node.a;
  return graph.make(node.op, within_bounds(graph, first_moves ? node.a : node.b, result), bound);
}

NodeId peak_of(Gatherer& gather, const Syntax& call) {
  const NodeId value = first_argument(gather, call);
  return within_bounds(gather.graph(), value, gather.watched_value(WatchKind::peak, value));
}

NodeId peak_time_of(Gatherer& gather, const Syntax& call) {
  return gather.watched_time(WatchKind::peak, first_argument(gather, call));
}

/// A trough is the peak of -x.
NodeId trough_of(Gatherer& gather, const Syntax& call) {
  Graph& graph = gather.graph();
  const NodeId value = first_argument(gather, call);
  return within_bounds(graph, value,
                       graph.negate(gather.watched_value(WatchKind::peak, graph.negate(value))));
}

NodeId trough_time_of(Gatherer& gather, const Syntax& call) {
  return gather.watched_time(WatchKind::peak, gather.graph().negate(first_argument(gather, call)));
}

NodeId integral_of(Gatherer& gather, const Syntax& call) {
  return gather.integral(first_argument(gather, call));
}

NodeId value_at_time(Gatherer& gather, const Syntax& call) {
  return gather.value_at(first_argument(gather, call), call.operands[1]);
}

NodeId first_time_of(Gatherer& gather, const Syntax& call) {
  const Syntax* condition = call.operands.data();
  while (condition->kind == Syntax::Kind::sum && condition->operands.size() == 1 &&
         !condition->operands[0].inverted) {
    condition = condition->operands.data();
  }
  if (condition->kind == Syntax::Kind::logic) {
    return gather.watched_time(WatchKind::above_zero, gather.moving(*condition));
  }
  const std::string& sign = condition->text;
  if (condition->kind != Syntax::Kind::comparison || sign == "==" || sign == "!=") {
    condition->span.fail("first_time takes a comparison by <, <=, > or >=",
                         "for example first_time(I < 300)");
  }
  const NodeId left = gather.moving(condition->operands[0]);
  return gather.first_time(left, sign, gather.moving(condition->operands[1]));
}

NodeId r0_of(Gatherer& gather, const Syntax& call) { return gather.reproduction_number(call.span); }

constexpr std::array reduction_table{
    Reduction{"final", 1, "x", first_argument},
    Reduction{"peak", 1, "x", peak_of},
    Reduction{"peak_time", 1, "x", peak_time_of},
    Reduction{"trough", 1, "x", trough_of},
    Reduction{"trough_time", 1, "x", trough_time_of},
    Reduction{"integral", 1, "x", integral_of},
    Reduction{"at", 2, "x, TIME", value_at_time},
    Reduction{"first_time", 1, "x < 300", first_time_of},
    Reduction{"r0", 0, "", r0_of},
};

}  // namespace

const Reduction* find_reduction(std::string_view name) {
  const auto* found = std::ranges::find(reduction_table, name, &Reduction::name);
  return found == reduction_table.end() ? nullptr : found;
}

Names reduction_names() {
  Names names;
  for (const Reduction& reduction : reduction_table) {
    names.emplace_back(reduction.name);
  }
  return names;
}

}  // namespace episweep
