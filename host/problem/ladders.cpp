#include "host/problem/ladders.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <tuple>
#include <utility>

#include "host/model/algebra/derivative.hpp"

namespace episweep {
namespace {

constexpr std::size_t least_events = 8;

/// Heights that are closer than this share of the largest could be met at one moment. The events of
/// all but the first of them stay off the ladder, so that they still fire as they are written.
constexpr double least_spacing = 1e-5;

/// subject > height, or subject >= height.
struct Comparison {
  NodeId subject;
  double height;
  bool strict;
};

/// What is left of the node without the number that is added to it, and that number.
std::pair<NodeId, double> without_number(Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (node.op == Op::constant) {
    return {graph.constant(0), node.value};
  }
  if (!graph.moves(id) && node.op == Op::add && graph.constant_value(node.a)) {
    return {node.b, graph[node.a].value};
  }
  if (!graph.moves(id) && node.op == Op::subtract && graph.constant_value(node.b)) {
    return {node.a, -graph[node.b].value};
  }
  return {id, 0};
}

std::optional<Comparison> comparison_in(Graph& graph, NodeId level) {
  const bool strict = graph[level].op != Op::subtract || !graph.is(graph[level].a, 1);
  const Node sign = graph[strict ? level : graph[level].b];
  if (sign.op != Op::positive) {
    return std::nullopt;
  }
  const Node gap = graph[sign.a];
  const NodeId zero = graph.constant(0);
  auto sides = gap.op == Op::subtract
                   ? std::pair(gap.a, gap.b)
                   : (gap.op == Op::negate ? std::pair(zero, gap.a) : std::pair(sign.a, zero));
  const auto [above, added] = without_number(graph, strict ? sides.first : sides.second);
  const auto [below, height] = without_number(graph, strict ? sides.second : sides.first);
  // The time is exact whatever is taken from it. A state must be landed on its very threshold.
  const bool is_exact = graph[above].op == Op::time || graph.is(above, 0) || graph.is(below, 0);
  if (!is_exact || !std::isfinite(height - added) || std::abs(height - added) > 1e30) {
    return std::nullopt;
  }
  return Comparison{graph.subtract(above, below), height - added, strict};
}

/// It must have no switch in it, and no state that an event sets. If it has no state at all, it
/// must be the time less something fixed.
bool is_smooth(Graph& graph, NodeId subject, const std::set<std::size_t>& assigned) {
  const NodeIds root{subject};
  const bool jumps = std::ranges::any_of(graph.needed_by(root), [&](NodeId id) {
    const Op op = graph[id].op;
    return graph.moves(id) &&
           (op == Op::positive || op == Op::floor || op == Op::minimum || op == Op::maximum ||
            op == Op::data || (op == Op::state && assigned.contains(graph[id].index)));
  });
  return !jumps && (graph.uses(root, Op::state) ||
                    graph.is(derivatives(graph, root, graph.leaf(Op::time))[0], 1));
}

void add_rungs(std::vector<std::pair<double, std::size_t>> events, Ladder& ladder) {
  std::ranges::sort(events);
  const double spacing =
      least_spacing * std::max(std::abs(events.front().first), std::abs(events.back().first));
  for (const auto& [height, event] : events) {
    if (ladder.heights.empty() || height - ladder.heights.back() > spacing) {
      ladder.heights.push_back(height);
      ladder.counts.push_back(static_cast<double>(ladder.events.size()));
    }
    ladder.events.insert(ladder.events.end(), height == ladder.heights.back() ? 1 : 0, event);
  }
  ladder.counts.push_back(static_cast<double>(ladder.events.size()));
}

}  // namespace

std::vector<Ladder> take_ladders(Graph& graph, std::vector<Trigger>& triggers, bool states_jump) {
  if (triggers.size() < least_events) {
    return {};
  }
  std::set<std::size_t> assigned;
  std::map<std::tuple<NodeId, bool, bool>, std::vector<std::pair<double, std::size_t>>> alike;
  for (std::size_t i = 0; i < triggers.size(); ++i) {
    assigned.insert(triggers[i].states.begin(), triggers[i].states.end());
    if (const auto found = comparison_in(graph, triggers[i].level);
        found && !triggers[i].together) {
      alike[{found->subject, found->strict, triggers[i].scheduled}].emplace_back(found->height, i);
    }
  }
  std::vector<Ladder> ladders;
  for (const auto& [key, events] : alike) {
    Ladder ladder{.subject = std::get<0>(key), .strict = std::get<1>(key)};
    add_rungs(events, ladder);
    if (ladder.events.size() >= least_events && is_smooth(graph, ladder.subject, assigned) &&
        !(states_jump && graph.uses(NodeIds{ladder.subject}, Op::state))) {
      for (const std::size_t event : ladder.events) {
        triggers[event].level = graph.constant(0);
      }
      ladders.push_back(std::move(ladder));
    }
  }
  return ladders;
}

}  // namespace episweep
