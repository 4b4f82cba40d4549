#include "host/sweep/system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "host/model/functions.hpp"
#include "host/model/reductions.hpp"
#include "host/model/rounding.hpp"

namespace episweep {
namespace {

using kernel::WatchKind;

template <class Item>
std::size_t place_in(std::vector<Item>& items, const Item& item) {
  const auto place = static_cast<std::size_t>(std::ranges::find(items, item) - items.begin());
  if (place == items.size()) {
    items.push_back(item);
  }
  return place;
}

void expect_arguments(const Syntax& call, std::size_t count, std::string_view form) {
  if (call.operands.size() != count) {
    call.span.fail(fmt::format("'{}' takes {}", call.text, counted(count, "argument")),
                   fmt::format("write `{}({})`", call.text, form));
  }
}

class SystemBuilder : private Gatherer {
 public:
  explicit SystemBuilder(const Sweep& sweep)
      : sweep_(sweep), graph_(system_.graph), binding_(*sweep.model, graph_, sweep.start) {}

  System build() {
    bind_parameters();
    system_.own_states = sweep_.model->states().size();
    system_.initial_values = binding_.initial_values();
    system_.rates = binding_.rates();
    check_fixed_values();
    if (sweep_.solver.method->has(Method::Need::gain_and_loss)) {
      for (const auto& state : sweep_.model->states()) {
        system_.nsfd.push_back(split_for_nsfd(binding_, state));
      }
    }
    const auto& rate = sweep_.solver.nsfd_rate;
    system_.nsfd_rate = rate ? binding_.lower(*rate, Scope::start) : graph_.constant(0);

    binding_.set_reducer([this](const Syntax& call) { return reduce(call); });
    for (const Output& output : sweep_.outputs) {
      system_.outputs.push_back(binding_.lower(output.expression, Scope::output));
    }
    for (const Output& trajectory : sweep_.trajectories) {
      system_.saved.push_back(lower_saved(trajectory.expression));
    }
    system_.triggers =
        lower_events(binding_, sweep_.solver.precision == Precision::float32 ? 2.5e-7 : 1e-14);
    hold_switches();
    for (const auto& state : sweep_.model->states()) {
      system_.nonnegative.push_back(sweep_.model->at(state).nonnegative);
    }
    system_.nonnegative.resize(system_.rates.size());
    return std::move(system_);
  }

 private:
  Graph& graph() override { return graph_; }

  NodeId moving(const Syntax& syntax) override { return binding_.lower(syntax, Scope::dynamics); }

  /// What steps must resolve gets its switches held. The rest is evaluated at single moments.
  void hold_switches() {
    const Model& model = *sweep_.model;
    Switching& switching = system_.switching = Switching(sweep_.inputs().size(), sweep_.start);
    const auto hold = [&](NodeId& node) { node = switching.hold(graph_, model, {node})[0]; };
    system_.rates = switching.hold(graph_, model, system_.rates);
    for (GainAndLoss& split : system_.nsfd) {
      hold(split.gain);
      hold(split.loss);
    }
    for (Watch& watch : system_.watches) {
      hold(watch.node);
    }
    for (Trigger& trigger : system_.triggers) {
      hold(trigger.level);
    }
    const auto share = [&](NodeId& node) { node = switching.share(graph_, model, {node})[0]; };
    // A stop may leave a state resting on a threshold. Whether it is reached is then for a switch
    // to say. Fixed steps get no more stops than they need, as those would move their results.
    const bool may_rest = system_.has_stops() && sweep_.solver.adaptive();
    for (auto [place, condition] : conditions_) {
      const NodeIds parts{condition};
      const bool has_bound = graph_.uses(parts, Op::minimum) || graph_.uses(parts, Op::maximum);
      may_rest || has_bound ? hold(condition) : share(condition);
      if (!graph_.moves(condition)) {
        system_.watches[place] = {WatchKind::above_zero, condition};
      }
    }
    for (Trigger& trigger : system_.triggers) {
      trigger.values = switching.share(graph_, model, trigger.values);
    }
    for (Probe& probe : system_.probes) {
      share(probe.value);
    }
    system_.outputs = switching.share(graph_, model, system_.outputs);
    system_.saved = switching.share(graph_, model, system_.saved);
    for (const Edge& edge : switching.edges()) {
      system_.watches.push_back({WatchKind::edge, edge.gap});
    }
    system_.watch_sizes = sizes_of_terms(graph_, system_.watched_nodes());
    system_.watch_scales = scales_of(graph_, system_.watched_nodes());
    for (const Switch& one : switching.switches()) {
      if (one.kind == Switch::Kind::table) {
        model.tables()[one.table].check_covers(sweep_.start, sweep_.end);
      }
    }
  }

  void bind_parameters() {
    binding_.fix(sweep_.fixed);
    const Names inputs = sweep_.inputs();
    const std::size_t from_scenarios = sweep_.scenario_inputs().size();
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      const NodeId input = graph_.leaf(Op::input, i);
      const auto scaled = sweep_.scaled.find(inputs[i]);
      if (scaled == sweep_.scaled.end()) {
        binding_.set(inputs[i], input, i < from_scenarios);
        continue;
      }
      for (const std::string& name : scaled->second) {
        binding_.scale(name, graph_.make(Op::or_default, input, graph_.constant(1)));
      }
    }
  }

  /// A start that is NaN in every row is a mistake in the input, not a row's failure.
  void check_fixed_values() {
    for (const auto& state : sweep_.model->states()) {
      const auto value = graph_.constant_value(binding_.value_of(initial_name(state)));
      if (value && !std::isfinite(*value)) {
        sweep_.model->at(initial_name(state))
            .value.span.fail("'" + initial_name(state) + "' is " + number_text(*value),
                             "look for a division by zero or the root of a negative number");
      }
    }
  }

  NodeId new_integral(NodeId rate) {
    system_.rates.push_back(rate);
    system_.initial_values.push_back(graph_.constant(0));
    return graph_.leaf(Op::state, system_.rates.size() - 1);
  }

  NodeId lower_saved(const Syntax& syntax) {
    if (syntax.kind != Syntax::Kind::call || syntax.text != "incidence") {
      return moving(syntax);
    }
    expect_arguments(syntax, 1, "RATE");
    ++system_.incidences;
    return new_integral(moving(syntax.operands[0]));
  }

  std::optional<NodeId> reduce(const Syntax& call) {
    const Reduction* reduction = find_reduction(call.text);
    if (reduction == nullptr) {
      return std::nullopt;
    }
    expect_arguments(call, reduction->arguments, reduction->form);
    return reduction->build(*this, call);
  }

  NodeId integral(NodeId rate) override {
    if (!integrals_.contains(rate)) {
      integrals_[rate] = new_integral(rate);
    }
    return integrals_[rate];
  }

  NodeId value_at(NodeId value, const Syntax& written_time) override {
    const NodeId time = binding_.lower(written_time, Scope::start);
    const auto fixed = graph_.constant_value(time);
    if (fixed && (std::isnan(*fixed) || *fixed < sweep_.start || *fixed > sweep_.end)) {
      written_time.span.fail(fmt::format("the time {} is outside the span from {} to {}", *fixed,
                                         sweep_.start, sweep_.end),
                             "change it, or [time]");
    }
    const Probe probe{value, graph_.subtract(time, graph_.constant(sweep_.start))};
    return graph_.leaf(Op::probe, place_in(system_.probes, probe));
  }

  NodeId reproduction_number(const Span& use) override {
    if (!system_.next_generation) {
      system_.next_generation = next_generation(binding_, use);
    }
    return graph_.leaf(Op::r0);
  }

  NodeId watched_value(WatchKind kind, NodeId value) override {
    return graph_.leaf(Op::peak, place_in(system_.watches, {kind, value}));
  }

  NodeId watched_time(WatchKind kind, NodeId value) override {
    const std::size_t watch = place_in(system_.watches, {kind, value});
    if (kind == WatchKind::peak) {
      place_in(system_.timed_peaks, watch);
    }
    return graph_.leaf(Op::when, watch);
  }

  NodeId first_time(NodeId left, std::string_view sign, NodeId right) override {
    const NodeId time =
        watched_time(sign.ends_with('=') ? WatchKind::from_zero : WatchKind::above_zero,
                     sign[0] == '<' ? graph_.subtract(right, left) : graph_.subtract(left, right));
    const std::size_t watch = graph_[time].index;
    conditions_[watch] = compared(graph_, sign, left, right);
    return time;
  }

  const Sweep& sweep_;
  System system_;
  Graph& graph_;
  Binding binding_;
  std::map<NodeId, NodeId> integrals_;
  std::map<std::size_t, NodeId> conditions_;  // of the watches that are crossings
};

}  // namespace

NodeIds System::watched_nodes() const {
  NodeIds nodes;
  for (const Watch& watch : watches) {
    nodes.push_back(watch.node);
  }
  return nodes;
}

bool System::needs_solving() const {
  return !next_generation || !saved.empty() || has_stops() || !watches.empty() || !probes.empty() ||
         graph.uses(outputs, Op::state) || graph.uses(outputs, Op::time);
}

bool System::depends_on_time() const {
  return graph.uses(rates, Op::time) || graph.uses(watched_nodes(), Op::time);
}

System build_system(const Sweep& sweep) { return SystemBuilder(sweep).build(); }

}  // namespace episweep
