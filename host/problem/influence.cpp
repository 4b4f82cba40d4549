#include "host/problem/influence.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <vector>

namespace episweep {
namespace {

/// After this many states have been found to move one after another, all are taken to.
constexpr int most_passes = 24;

double rounding_in(const Problem& problem) {
  return problem.solver.precision == Precision::float32 ? std::numeric_limits<float>::epsilon()
                                                        : std::numeric_limits<double>::epsilon();
}

/// What is known of an expression.
struct Reach {
  Bounds bounds;
  InputGroups groups = 0;  // that its value may depend on
};

Reach reach_of(Op op, const Reach& a, const Reach& b, double rounding) {
  const Bounds bounds = bounds_of(op, a.bounds, b.bounds, rounding);
  const bool is_product = op == Op::multiply || op == Op::gate;
  const bool is_decided = (op == Op::positive || op == Op::floor) && bounds.is_one_value();
  if (is_decided || ((is_product || op == Op::divide) && a.bounds.is_zero()) ||
      (is_product && b.bounds.is_zero())) {
    return {bounds, 0};
  }
  if (op == Op::minimum || op == Op::maximum) {
    const bool is_a_lower = a.bounds.most <= b.bounds.least;
    if (is_a_lower || b.bounds.most <= a.bounds.least) {
      return is_a_lower == (op == Op::minimum) ? a : b;
    }
  }
  return {bounds, a.groups | b.groups};
}

class InfluenceFinder {
 public:
  InfluenceFinder(Fork fork, const Problem& problem, const System& system,
                  std::span<const BoundedInput> inputs)
      : problem_(problem),
        system_(system),
        graph_(system.graph),
        inputs_(inputs),
        rounding_(rounding_in(problem)),
        is_still_(system.rates.size(), true) {
    const double margin = width_of_fork(problem, fork.by) / 4;
    const double first = problem.start - margin;
    before_stop_ = {first, problem.start + fork.from + margin};
    until_fork_ = {first, problem.start + fork.by + margin};
    for (const Switch& one : system.switching.switches()) {
      for (std::size_t slot = one.slot; slot < one.slot + one.slots(); ++slot) {
        switches_[slot] = &one;
      }
    }
  }

  Influence find(const NodeIds& steering) {
    // It assumes that no state moves, and gives that up for each whose rate or events say
    // otherwise.
    starts_.resize(is_still_.size());
    evaluate();
    std::ranges::transform(system_.initial_values, starts_.begin(),
                           [&](NodeId id) { return far_[id].bounds; });
    for (int pass = 1; evaluate(), notice_motion(); ++pass) {
      if (pass == most_passes) {
        is_still_.assign(is_still_.size(), false);
      }
    }
    Influence found{on_results(), groups_in(steering)};
    for (const Watch& watch : system_.watches) {
      found.on_steps |= far_[watch.node].groups;
    }
    for (const Switch& one : system_.switching.switches()) {
      found.on_steps |= held(one, one.slot).groups;
    }
    return found;
  }

 private:
  /// A switch's value is a leaf that is made after its argument, so one pass in order will do.
  void evaluate() {
    near_.resize(graph_.size());
    far_.resize(graph_.size());
    for (NodeId id = 0; id < graph_.size(); ++id) {
      const Node node = graph_[id];
      if (operand_count(node.op) > 0) {
        near_[id] = reach_of(node.op, near_[node.a], near_[node.b], rounding_);
        far_[id] = reach_of(node.op, far_[node.a], far_[node.b], rounding_);
      } else if (node.op == Op::time) {
        near_[id] = {before_stop_};
        far_[id] = {until_fork_};
      } else {
        near_[id] = far_[id] = of_leaf(node);
      }
    }
  }

  [[nodiscard]] Reach of_leaf(const Node& leaf) const {
    if (leaf.op == Op::constant) {
      return {std::isnan(leaf.value) ? Bounds{} : Bounds{leaf.value, leaf.value}};
    }
    if (leaf.op == Op::state) {
      return {leaf.index < is_still_.size() && is_still_[leaf.index] ? starts_[leaf.index]
                                                                     : Bounds{}};
    }
    if (leaf.op == Op::input && leaf.index < inputs_.size()) {
      return {inputs_[leaf.index].bounds, inputs_[leaf.index].group};
    }
    if (leaf.op == Op::input && switches_.contains(leaf.index)) {
      return held(*switches_.at(leaf.index), leaf.index);
    }
    return {{}, ~InputGroups{0}};
  }

  /// A switch that turns at the same times in all the rows of a beginning keeps its value until
  /// they stop at the fork. Any other could turn at any time until then.
  [[nodiscard]] Reach argument_of(const Switch& one) const {
    return one.slope && far_[one.argument].groups == 0 ? near_[one.argument] : far_[one.argument];
  }

  [[nodiscard]] Reach held(const Switch& one, std::size_t slot) const {
    if (one.kind == Switch::Kind::table) {
      return {of_table(problem_.model->tables()[one.table], slot - one.slot)};
    }
    const Reach argument = argument_of(one);
    if (one.kind == Switch::Kind::path) {
      return {{}, argument.groups};
    }
    if (one.kind == Switch::Kind::ladder) {
      const Bounds met = events_met(one);
      return {slot + 1 == one.slot + one.slots() ? met : Bounds{},
              met.is_one_value() ? 0 : argument.groups};
    }
    return reach_of(one.kind == Switch::Kind::sign ? Op::positive : Op::floor, argument, argument,
                    rounding_);
  }

  /// Of the time, the value or the slope of the pieces that may have begun.
  [[nodiscard]] Bounds of_table(const DataTable& table, std::size_t part) const {
    Bounds all{HUGE_VAL, -HUGE_VAL};
    for (std::size_t piece = 0; piece < table.times.size(); ++piece) {
      const std::size_t next = std::min(piece + 1, table.times.size() - 1);
      if ((next > piece && table.times[next] < before_stop_.least) ||
          (piece > 0 && table.times[piece] > before_stop_.most)) {
        continue;
      }
      if (part == 0 || (part == 2 && table.values[next] != table.values[piece]) ||
          std::isnan(table.values[piece])) {
        return {};
      }
      all = all.joined(part == 1 ? Bounds{table.values[piece], table.values[piece]} : Bounds{0, 0});
    }
    return all;
  }

  /// How many of a ladder's events may be met.
  [[nodiscard]] Bounds events_met(const Switch& one) const {
    const Ladder& ladder = system_.ladders[one.table];
    const Bounds subject = argument_of(one).bounds;
    std::size_t lowest = 0;
    std::size_t highest = 0;
    for (const double height : ladder.heights) {
      const Bounds gap = bounds_of(Op::subtract, subject, {height, height}, rounding_);
      lowest += gap.least > 0 ? 1 : 0;
      highest += gap.most >= 0 ? 1 : 0;
    }
    return {ladder.counts[lowest], ladder.counts[highest]};
  }

  [[nodiscard]] std::vector<const Trigger*> that_may_fire() const {
    std::vector<const Trigger*> found;
    for (const Trigger& trigger : system_.triggers) {
      found.insert(found.end(), far_[trigger.level].bounds.is_one_value() ? 0 : 1, &trigger);
    }
    for (const Ladder& ladder : system_.ladders) {
      const Bounds met = far_[ladder.level].bounds;
      for (auto i = static_cast<std::size_t>(met.least); static_cast<double>(i) < met.most; ++i) {
        found.push_back(&system_.triggers[ladder.events[i]]);
      }
    }
    return found;
  }

  /// Returns whether another state has been found to move.
  bool notice_motion() {
    const std::vector<bool> before = is_still_;
    for (std::size_t i = 0; i < is_still_.size(); ++i) {
      is_still_[i] = is_still_[i] && far_[system_.rates[i]].bounds.is_zero();
    }
    for (const Jump& jump : system_.jumps) {
      for (const auto& [state, count] : jump.changes) {
        is_still_[state] = is_still_[state] && far_[jump.rate].bounds.is_zero();
      }
      for (const auto& [state, weight] : jump.tallies) {
        is_still_[state] = false;
      }
    }
    for (const Trigger* trigger : that_may_fire()) {
      for (const std::size_t state : trigger->states) {
        is_still_[state] = false;
      }
    }
    return is_still_ != before;
  }

  [[nodiscard]] InputGroups groups_in(const NodeIds& nodes) const {
    InputGroups groups = 0;
    for (const NodeId id : nodes) {
      groups |= far_[id].groups;
    }
    return groups;
  }

  [[nodiscard]] InputGroups on_results() const {
    NodeIds roots = system_.rates;
    const auto add = [&](const NodeIds& more) {
      roots.insert(roots.end(), more.begin(), more.end());
    };
    add(system_.initial_values);
    for (const Jump& jump : system_.jumps) {
      roots.push_back(jump.rate);
      for (const auto& [state, weight] : jump.tallies) {
        roots.push_back(weight);
      }
    }
    roots.push_back(system_.nsfd_rate);
    for (const GainAndLoss& split : system_.nsfd) {
      add({split.gain, split.loss});
    }
    for (const Watch& watch : system_.watches) {
      add(NodeIds(watch.kind == kernel::WatchKind::edge ? 0 : 1, watch.node));
    }
    std::ranges::transform(system_.triggers, std::back_inserter(roots), &Trigger::level);
    std::ranges::transform(system_.ladders, std::back_inserter(roots), &Ladder::level);
    for (const Trigger* trigger : that_may_fire()) {
      add(trigger->values);
    }
    for (const Probe& probe : system_.probes) {
      const bool is_late = problem_.start + far_[probe.clock].bounds.least > until_fork_.most;
      add(is_late ? NodeIds{} : NodeIds{probe.value, probe.clock});
    }
    if (!problem_.times.empty() && problem_.times[0] <= until_fork_.most) {
      add(system_.saved);
    }
    return groups_in(roots);
  }

  const Problem& problem_;
  const System& system_;
  const Graph& graph_;
  std::span<const BoundedInput> inputs_;
  double rounding_;
  Bounds before_stop_;  // the times that the last stop before the fork can have seen
  Bounds until_fork_;
  std::map<std::size_t, const Switch*> switches_;  // by their slots
  std::vector<bool> is_still_;                     // of each state
  std::vector<Bounds> starts_;
  std::vector<Reach> near_;  // of each node, over the first of those times
  std::vector<Reach> far_;   // and over the second
};

}  // namespace

/// A kernel takes times within 4 roundings for one moment, and turns t > T four moments late.
double width_of_fork(const Problem& problem, double clock) {
  return 256 * rounding_in(problem) * (clock + std::abs(problem.start));
}

Influence influence_before(Fork fork, const Problem& problem, const System& system,
                           std::span<const BoundedInput> inputs, const NodeIds& steering) {
  return InfluenceFinder(fork, problem, system, inputs).find(steering);
}

}  // namespace episweep
