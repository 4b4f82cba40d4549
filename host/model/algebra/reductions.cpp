#include "host/model/algebra/reductions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <string_view>

#include "host/model/algebra/functions.hpp"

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

/// Outside its window a watched value is this, which is finite in float32 too.
constexpr double out_of_sight = -1e30;

/// What `gather_from` makes of a value. If the call ends with a window, the value is `outside`
/// elsewhere.
template <class GatherFrom>
NodeId in_window(Gatherer& gather, const Syntax& call, NodeId value, double outside,
                 GatherFrom gather_from) {
  if (call.operands.size() < 3) {
    return gather_from(value);
  }
  Graph& graph = gather.graph();
  const Gatherer::Window window = gather.window(call.operands.end()[-2], call.operands.back());
  const NodeId seen = chosen(graph, window.is_open, value, graph.constant(outside));
  NodeId is_sound = window.is_sound;
  if (outside != 0) {
    const NodeId highest = gather.watched_value(WatchKind::peak, seen);
    is_sound = graph.multiply(is_sound, compared(graph, ">", highest, graph.constant(outside / 2)));
  }
  return chosen(graph, is_sound, gather_from(seen), graph.constant(std::nan("")));
}

NodeId highest_of(Gatherer& gather, const Syntax& call, NodeId value) {
  return in_window(gather, call, value, out_of_sight,
                   [&](NodeId seen) { return gather.watched_value(WatchKind::peak, seen); });
}

NodeId time_of_highest(Gatherer& gather, const Syntax& call, NodeId value) {
  return in_window(gather, call, value, out_of_sight,
                   [&](NodeId seen) { return gather.watched_time(WatchKind::peak, seen); });
}

NodeId peak_of(Gatherer& gather, const Syntax& call) {
  const NodeId value = first_argument(gather, call);
  return within_bounds(gather.graph(), value, highest_of(gather, call, value));
}

NodeId peak_time_of(Gatherer& gather, const Syntax& call) {
  return time_of_highest(gather, call, first_argument(gather, call));
}

/// A trough is the peak of -x.
NodeId trough_of(Gatherer& gather, const Syntax& call) {
  Graph& graph = gather.graph();
  const NodeId value = first_argument(gather, call);
  return within_bounds(graph, value, graph.negate(highest_of(gather, call, graph.negate(value))));
}

NodeId trough_time_of(Gatherer& gather, const Syntax& call) {
  return time_of_highest(gather, call, gather.graph().negate(first_argument(gather, call)));
}

/// A window's integral starts from zero, so a small one is not the difference of large totals.
NodeId integral_of(Gatherer& gather, const Syntax& call) {
  return in_window(gather, call, gather.accruing(call.operands[0]), 0,
                   [&](NodeId rate) { return gather.integral(rate); });
}

NodeId discounted_integral_of(Gatherer& gather, const Syntax& call) {
  const NodeId value = gather.accruing(call.operands[0]);
  const NodeId worth =
      gather.discount(call.operands[1], call.operands.size() > 2 ? &call.operands[2] : nullptr);
  return in_window(gather, call, gather.graph().multiply(worth, value), 0,
                   [&](NodeId rate) { return gather.integral(rate); });
}

NodeId baseline_of(Gatherer& gather, const Syntax& call) { return gather.at_baseline(call); }

NodeId equilibrium_of(Gatherer& gather, const Syntax& call) { return gather.at_equilibrium(call); }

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

NodeId r0_of(Gatherer& gather, const Syntax& call) {
  return call.operands.empty() ? gather.reproduction_number(call.span)
                               : gather.periodic_reproduction_number(call.operands[0]);
}

constexpr std::array reduction_table{
    Reduction{"final", 1, "x", first_argument},
    Reduction{"peak", 1, "x", peak_of, 2, "x, FROM, TO"},
    Reduction{"peak_time", 1, "x", peak_time_of, 2, "x, FROM, TO"},
    Reduction{"trough", 1, "x", trough_of, 2, "x, FROM, TO"},
    Reduction{"trough_time", 1, "x", trough_time_of, 2, "x, FROM, TO"},
    Reduction{"integral", 1, "x", integral_of, 2, "x, FROM, TO"},
    Reduction{"discounted", 2, "x, RATE", discounted_integral_of, 2, "x, RATE, FROM, TO"},
    Reduction{"baseline", 1, "x", baseline_of},
    Reduction{"equilibrium", 1, "x", equilibrium_of},
    Reduction{"at", 2, "x, TIME", value_at_time},
    Reduction{"first_time", 1, "x < 300", first_time_of},
    Reduction{"r0", 0, "", r0_of, 1, "PERIOD"},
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
