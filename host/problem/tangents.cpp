#include "host/problem/tangents.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/functions.hpp"
#include "host/problem/system.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

/// A state is seeded by its own size and this share of them all, so that what a tiny one does to a
/// large one is not rounded away.
constexpr double least_share_seeded = 1e-6;

/// A timed switch is the cause of a stop if it turns within this share of the span.
constexpr double nearness = 1e-12;

class TangentBuilder {
 public:
  TangentBuilder(const Problem& problem, System& system)
      : problem_(problem),
        system_(system),
        graph_(system.graph),
        count_(system.rates.size()),
        first_incidence_(count_ - system.incidences.size()),
        zero_(graph_.constant(0)),
        time_(graph_.leaf(Op::time)),
        direction_(graph_.leaf(Op::input, problem.inputs.size() - 2)),
        seed_(graph_.leaf(Op::input, problem.inputs.size() - 1)),
        delay_(graph_.leaf(Op::state, 2 * first_incidence_)),
        scale_(graph_.leaf(Op::state, 2 * first_incidence_ + 1)) {}

  void build() {
    if (system_.next_generation || !system_.resting.states.empty() ||
        system_.inputs != problem_.inputs.size()) {
      throw InputError(
          "r0(), equilibrium() and baseline() have no gradients; use integrals, final values and "
          "peaks");
    }
    const std::size_t paths = problem_.moving.empty() ? 0 : problem_.moving.size() - 1;
    made_.directions = {count_, problem_.differentiated.value().size(), paths};
    made_.watches = system_.watches.size() - system_.switching.edges().size();
    made_.delay_state = graph_[delay_].index;
    seed_inputs();
    add_states();
    add_stops();
    add_watches();
    add_readings();
    made_.of_observed = per_unit(changes(system_.saved, zero_));
    system_.tangents = std::move(made_);
  }

 private:
  /// Incidences, and their tangents, stay the last.
  [[nodiscard]] std::size_t place_of(std::size_t i) const {
    return i < first_incidence_ ? i : i + first_incidence_ + 2;
  }
  [[nodiscard]] std::size_t place_of_tangent(std::size_t i) const {
    return place_of(i) + (i < first_incidence_ ? first_incidence_ : count_ - first_incidence_);
  }
  NodeId state(std::size_t i) { return graph_.leaf(Op::state, place_of(i)); }
  NodeId tangent(std::size_t i) { return graph_.leaf(Op::state, place_of_tangent(i)); }

  NodeId is_direction(std::size_t number) {
    return compared(graph_, "==", direction_, graph_.constant(static_cast<double>(number)));
  }

  NodeIds changes(const NodeIds& roots, NodeId of_time) {
    return changes_with(graph_, roots, [&](NodeId id) {
      return id == time_ ? of_time : (of_leaves_.contains(id) ? of_leaves_.at(id) : zero_);
    });
  }

  /// Along the solution.
  NodeId slope_of(NodeId root) {
    return changes_with(graph_, {root}, [&](NodeId id) {
      return graph_[id].op == Op::state ? system_.rates[graph_[id].index]
                                        : graph_.constant(id == time_ ? 1 : 0);
    })[0];
  }

  /// How much later a gap comes to zero.
  NodeId delay_of(NodeId gap) {
    return graph_.negate(graph_.divide(changes({gap}, zero_)[0], slope_of(gap)));
  }

  NodeIds per_unit(NodeIds nodes) {
    for (NodeId& node : nodes) {
      node = graph_.divide(node, scale_);
    }
    return nodes;
  }

  void seed_inputs() {
    const Directions& directions = made_.directions;
    const auto seed_of = [&](std::size_t number) {
      return graph_.multiply(is_direction(number), seed_);
    };
    for (std::size_t i = 0; i < directions.inputs; ++i) {
      of_leaves_[graph_.leaf(Op::input, problem_.differentiated.value()[i])] =
          seed_of(directions.of_input(i));
    }
    made_.segment = zero_;
    made_.segment_end = graph_.constant(never_ending);
    if (directions.paths == 0) {
      return;
    }
    const std::vector<Switch>& switches = system_.switching.switches();
    const std::size_t counter = switches[directions.paths].slot;
    made_.segment = graph_.leaf(Op::input, counter + 1);
    made_.segment_end = graph_.leaf(Op::input, counter + 2);
    const NodeId since = graph_.subtract(time_, graph_.leaf(Op::input, counter));
    for (std::size_t i = 0; i < directions.paths; ++i) {
      const NodeId slope = problem_.moving[i].is_linear ? seed_of(directions.of_slope(i)) : zero_;
      of_leaves_[graph_.leaf(Op::input, switches[i].slot + 1)] =
          graph_.add(seed_of(directions.of_value(i)), graph_.multiply(slope, since));
    }
  }

  /// Each value, and its tangent, in their places.
  NodeIds with_tangents(const NodeIds& values) {
    const NodeIds moved = changes(values, zero_);
    NodeIds all(2 * count_ + 2, zero_);
    for (std::size_t i = 0; i < count_; ++i) {
      all[place_of(i)] = values[i];
      all[place_of_tangent(i)] = graph_.add(values[i], moved[i]);
    }
    return all;
  }

  void add_states() {
    system_.saved = graph_.substitute(system_.saved, [&](NodeId id) {
      return graph_[id].op == Op::state ? state(graph_[id].index) : id;
    });
    for (std::size_t i = 0; i < count_; ++i) {
      made_.of_states.push_back(of_leaves_[state(i)] = graph_.subtract(tangent(i), state(i)));
    }
    made_.of_states = per_unit(made_.of_states);
    system_.rates = with_tangents(system_.rates);
    system_.initial_values = with_tangents(system_.initial_values);
    system_.initial_values[graph_[scale_].index] = seed_;
    const auto incidences = system_.incidences;
    system_.incidences.insert(system_.incidences.end(), incidences.begin(), incidences.end());
  }

  NodeId delay_of_stop() {
    const auto size = [&](NodeId x) { return graph_.make(Op::magnitude, x); };
    NodeId of_edge = zero_;
    NodeId nearest = graph_.constant(1e300);
    for (const Edge& edge : system_.switching.edges()) {
      const NodeId distance =
          graph_.make(Op::or_default, size(graph_.divide(edge.gap, slope_of(edge.gap))),
                      graph_.constant(1e300));
      of_edge =
          chosen(graph_, compared(graph_, "<", distance, nearest), delay_of(edge.gap), of_edge);
      nearest = graph_.make(Op::minimum, distance, nearest);
    }
    NodeId of_timed = zero_;
    const double near = nearness * (problem_.span() + std::abs(problem_.start));
    for (const Switch& one : system_.switching.switches()) {
      if (!one.slope || changes({one.argument}, zero_)[0] == zero_) {
        continue;
      }
      const auto gap_to = [&](NodeId level) { return size(graph_.subtract(one.argument, level)); };
      NodeId gap = gap_to(zero_);
      if (one.kind == Switch::Kind::floor) {
        gap = gap_to(graph_.make(Op::floor, graph_.add(one.argument, graph_.constant(0.5))));
      } else if (one.kind == Switch::Kind::ladder) {
        gap = gap_to(graph_.leaf(Op::input, one.slot + 2));
      }
      const NodeId reach = graph_.multiply(graph_.constant(near), size(*one.slope));
      of_timed =
          chosen(graph_, compared(graph_, "<", gap, reach), delay_of(one.argument), of_timed);
    }
    return chosen(graph_, graph_.make(Op::positive, delay_), of_edge, of_timed);
  }

  void add_stops() {
    for (std::size_t place = 0; place < system_.rates.size(); ++place) {
      made_.seeded.push_back(graph_.leaf(Op::state, place));
    }
    made_.entering = made_.leaving = made_.seeded;
    const NodeId delay = made_.entering[made_.delay_state] = delay_of_stop();
    made_.leaving[made_.delay_state] = zero_;
    made_.delay = per_unit({delay_})[0];
    NodeId total = zero_;
    for (std::size_t i = 0; i < count_; ++i) {
      const NodeId rate = system_.rates[place_of(i)];
      made_.entering[place_of_tangent(i)] = graph_.add(tangent(i), graph_.multiply(delay, rate));
      made_.leaving[place_of_tangent(i)] =
          graph_.subtract(tangent(i), graph_.multiply(delay == zero_ ? zero_ : delay_, rate));
      total = graph_.add(total, graph_.make(Op::magnitude, state(i)));
    }
    const NodeId least = chosen(graph_, graph_.make(Op::positive, total),
                                graph_.multiply(graph_.constant(least_share_seeded), total), seed_);
    NodeId scale = graph_.multiply(
        compared(graph_, ">=", direction_, graph_.constant(static_cast<double>(count_))), seed_);
    for (std::size_t i = 0; i < count_; ++i) {
      const NodeId change =
          graph_.multiply(is_direction(i), graph_.add(least, graph_.make(Op::magnitude, state(i))));
      made_.seeded[place_of_tangent(i)] = graph_.add(state(i), change);
      scale = graph_.add(scale, change);
    }
    made_.seeded[graph_[scale_].index] = scale;
    for (Trigger& event : system_.triggers) {
      const NodeIds moved = changes(event.values, delay_);
      for (std::size_t j = 0; j < moved.size(); ++j) {
        event.states.push_back(place_of_tangent(event.states[j]));
        event.values.push_back(graph_.add(event.values[j], moved[j]));
      }
    }
  }

  void add_watches() {
    made_.of_watches = made_.of_watched_times = NodeIds(system_.watches.size(), zero_);
    for (std::size_t j = 0; j < made_.watches; ++j) {
      const auto [kind, node] = system_.watches[j];
      made_.of_watches[j] = changes({node}, delay_)[0];
      const bool is_peak = kind == kernel::WatchKind::peak;
      if (graph_.moves(node) && (!is_peak || std::ranges::count(system_.timed_peaks, j) > 0)) {
        made_.of_watched_times[j] = delay_of(is_peak ? slope_of(node) : node);
      }
    }
    made_.of_watches = per_unit(made_.of_watches);
    made_.of_watched_times = per_unit(made_.of_watched_times);
  }

  NodeId new_probe(NodeId value, NodeId clock) {
    system_.probes.push_back({value, clock});
    return graph_.leaf(Op::probe, system_.probes.size() - 1);
  }

  void add_reading(NodeId id) {
    NodeId change = per_unit(changes({id}, zero_))[0];
    NodeId segment = made_.segment;
    if (graph_[id].op == Op::probe) {
      const auto [value, clock] = system_.probes[graph_[id].index];
      const NodeId later = graph_.multiply(changes({clock}, zero_)[0], slope_of(value));
      change = new_probe(per_unit({graph_.add(changes({value}, zero_)[0], later)})[0], clock);
      segment = new_probe(made_.segment, clock);
    }
    made_.readings.insert(made_.readings.end(), {id, change, segment});
  }

  /// A reading is a probe, or as large a part of an output as has nothing in it from before the
  /// end.
  void add_readings() {
    const NodeIds order = graph_.needed_by(system_.outputs);
    std::vector<bool> is_earlier(graph_.size());
    std::set<NodeId> read(system_.outputs.begin(), system_.outputs.end());
    for (const NodeId id : order) {
      const Node node = graph_[id];
      const bool is_leaf = operand_count(node.op) == 0;
      is_earlier[id] = is_leaf ? node.op == Op::peak || node.op == Op::when || node.op == Op::probe
                               : is_earlier[node.a] || is_earlier[node.b];
      if (is_earlier[id] && !is_leaf) {
        read.insert({node.a, node.b});
      }
    }
    std::erase_if(read, [&](NodeId id) {
      return graph_[id].op == Op::constant || (is_earlier[id] && graph_[id].op != Op::probe);
    });
    std::map<NodeId, NodeId> rebuilt;
    for (const NodeId id : order) {
      const Node node = graph_[id];
      if (read.contains(id)) {
        rebuilt[id] = graph_.leaf(Op::input, made_.readings.size() / 3);
        add_reading(id);
      } else if (node.op == Op::peak || node.op == Op::when) {
        rebuilt[id] =
            graph_.leaf(Op::input, read.size() + 2UL * node.index + (node.op == Op::when ? 1 : 0));
      } else {
        rebuilt[id] = is_earlier[id] ? graph_.make(node.op, rebuilt[node.a], rebuilt[node.b]) : id;
      }
    }
    for (const NodeId output : system_.outputs) {
      made_.outputs.push_back(rebuilt[output]);
    }
    for (std::size_t j = 0; j < made_.watches; ++j) {
      made_.readings.push_back(graph_.leaf(Op::when, j));
    }
  }

  const Problem& problem_;
  System& system_;
  Graph& graph_;
  std::size_t count_;  // of the states without their tangents
  std::size_t first_incidence_;
  NodeId zero_;
  NodeId time_;
  NodeId direction_;
  NodeId seed_;
  NodeId delay_;
  NodeId scale_;  // a state: by how much the segment was seeded
  std::map<NodeId, NodeId> of_leaves_;
  Tangents made_;
};

}  // namespace

void add_tangents(const Problem& problem, System& system) {
  TangentBuilder(problem, system).build();
}

}  // namespace episweep
