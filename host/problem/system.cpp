#include "host/problem/system.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <ranges>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

#include "host/model/algebra/functions.hpp"
#include "host/model/algebra/reductions.hpp"
#include "host/model/algebra/rounding.hpp"
#include "host/problem/formulas.hpp"
#include "host/problem/period_map.hpp"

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

void expect_arguments(const Syntax& call, std::size_t count, std::string_view form,
                      std::string_view other_form = "") {
  if (call.operands.size() != count) {
    call.span.fail(
        fmt::format(
            "'{}' takes {}{}", call.text, counted(count, "argument"),
            other_form.empty() ? "" : fmt::format(", or {}", split(other_form, ',').size())),
        fmt::format("write `{}({})`", call.text, form) +
            (other_form.empty() ? "" : fmt::format(", or `{}({})`", call.text, other_form)));
  }
}

constexpr double days_a_year = 365.25;

/// Until the periods are counted, the values at the baseline stand as the inputs from this one on.
constexpr std::size_t provisional_input = std::size_t{1} << 30U;

bool is_provisional(const Node& node) {
  return node.op == Op::input && node.index >= provisional_input;
}

class SystemBuilder : private Gatherer {
 public:
  explicit SystemBuilder(const Problem& problem)
      : problem_(problem),
        inputs_(problem.input_names()),
        graph_(system_.graph),
        binding_(*problem.model, graph_, problem.start) {}

  System build() {
    bind_inputs(problem_, binding_);
    system_.inputs = inputs_.size();
    system_.own_states = problem_.model->states().size();
    system_.initial_values = binding_.initial_values();
    system_.rates = binding_.rates();
    check_fixed_values();
    if (problem_.solver.is_random()) {
      take_jumps();
    }
    if (problem_.is_period_map) {
      restart_from_inputs();
    }
    if (problem_.solver.method->has(Method::Need::gain_and_loss)) {
      for (const auto& state : problem_.model->states()) {
        system_.nsfd.push_back(split_for_nsfd(binding_, state));
      }
    }
    const auto& rate = problem_.solver.nsfd_rate;
    system_.nsfd_rate = rate ? binding_.lower(*rate, Scope::start) : graph_.constant(0);

    binding_.set_reducer([this](const Syntax& call, Scope scope) { return reduce(call, scope); });
    binding_.set_namer([this](const Syntax& name, Scope scope) { return named(name, scope); });
    for (std::size_t i = 0; i < problem_.outputs.size(); ++i) {
      output_places_.try_emplace(problem_.outputs[i].name, i);
    }
    for (std::size_t i = 0; i < problem_.outputs.size(); ++i) {
      const Output& output = problem_.outputs[i];
      system_.outputs.push_back(output.formula ? graph_.constant(0)
                                               : lower_output(i, output.expression.span));
    }
    place_baseline_inputs();
    is_saving_ = true;
    for (const Output& trajectory : problem_.trajectories) {
      system_.saved.push_back(moving(trajectory.expression));
    }
    if (problem_.observations) {
      for (const Stream& stream : problem_.observations->streams) {
        restarts_ = stream.restarts;
        // The kernel fills in the last of the pointwise terms.
        system_.saved.insert(system_.saved.end(),
                             {moving(stream.first), moving(stream.second), graph_.constant(0)});
      }
    }
    is_saving_ = false;
    system_.triggers =
        lower_events(binding_, problem_.solver.precision == Precision::float32 ? 2.5e-7 : 1e-14,
                     problem_.is_period_map);
    hold_switches();
    build_formulas();
    if (problem_.differentiated) {
      add_tangents(problem_, system_);
    }
    for (const auto& state : problem_.model->states()) {
      system_.nonnegative.push_back(problem_.model->at(state).nonnegative);
    }
    system_.nonnegative.resize(system_.rates.size());
    return std::move(system_);
  }

 private:
  Graph& graph() override { return graph_; }

  NodeId moving(const Syntax& syntax) override { return binding_.lower(syntax, Scope::dynamics); }

  NodeId accruing(const Syntax& syntax) override {
    return jumps_ ? jumps_->counting(syntax) : moving(syntax);
  }

  void take_jumps() {
    if (!problem_.stream) {
      throw InputError(fmt::format(
          "this needs a method without chance, and {} has it; choose another, such as msdtm",
          problem_.solver.method->name));
    }
    jumps_.emplace(problem_, binding_,
                   [this](const Syntax& name, Scope scope) { return named(name, scope); });
    system_.stream = graph_.leaf(Op::input, *problem_.stream);
    std::ranges::fill(system_.rates, graph_.constant(0));
  }

  /// What steps must resolve gets its switches held. The rest is evaluated at single moments.
  void hold_switches() {
    const Model& model = *problem_.model;
    Switching& switching = system_.switching =
        Switching(system_.inputs, problem_.start, jumps_.has_value());
    hold_paths();
    const auto hold = [&](NodeId& node) { node = switching.hold(graph_, model, {node})[0]; };
    system_.rates = switching.hold(graph_, model, system_.rates);
    if (jumps_) {
      system_.jumps = std::move(jumps_->jumps);
      for (const Trigger& trigger : system_.triggers) {
        system_.rounded.push_back(moved_together(graph_, problem_, trigger));
      }
      NodeIds nodes = system_.jump_rates();
      for (const Jump& jump : system_.jumps) {
        std::ranges::copy(std::views::values(jump.tallies), std::back_inserter(nodes));
      }
      nodes = switching.hold(graph_, model, nodes);
      for (std::size_t i = 0, next = system_.jumps.size(); i < system_.jumps.size(); ++i) {
        system_.jumps[i].rate = nodes[i];
        std::ranges::for_each(system_.jumps[i].tallies,
                              [&](auto& tally) { tally.second = nodes[next++]; });
      }
    }
    for (GainAndLoss& split : system_.nsfd) {
      hold(split.gain);
      hold(split.loss);
    }
    for (Watch& watch : system_.watches) {
      hold(watch.node);
    }
    system_.ladders = take_ladders(graph_, system_.triggers, jumps_.has_value());
    for (std::size_t i = 0; i < system_.ladders.size(); ++i) {
      system_.ladders[i].level = switching.hold_ladder(graph_, model, system_.ladders[i], i);
    }
    for (Trigger& trigger : system_.triggers) {
      trigger.level = switching.hold(graph_, model, {trigger.level}, true)[0];
    }
    const auto share = [&](NodeId& node) { node = switching.share(graph_, model, {node})[0]; };
    // A stop may leave a state resting on a threshold. Whether it is reached is then for a switch
    // to say. Fixed steps get no more stops than they need, as those would move their results.
    const bool may_rest = system_.has_stops() && problem_.solver.adaptive() && !jumps_;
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
        model.tables()[one.table].check_covers(problem_.start, problem_.end);
      }
    }
  }

  void hold_paths() {
    NodeId set = graph_.constant(0);
    for (const std::string& name : inputs_) {
      set = name.starts_with(path_input) ? graph_.add(set, input_named(name)) : set;
    }
    const auto count = static_cast<double>(problem_.moving.size());
    NodeId number = graph_.multiply(graph_.constant(count), set);
    for (const PathParameter& path : problem_.moving) {
      system_.switching.hold_path(graph_, *problem_.model, number, path.is_linear);
      number = graph_.add(number, graph_.constant(1));
    }
  }

  /// They are of the outputs as those are given, and so share no switch.
  void build_formulas() {
    const double tiny = problem_.solver.precision == Precision::float32 ? FLT_MIN : DBL_MIN;
    for (std::size_t i = 0; i < problem_.outputs.size(); ++i) {
      if (const auto& formula = problem_.outputs[i].formula) {
        system_.outputs[i] = formula->build_in(graph_, system_.outputs, tiny);
      }
    }
  }

  /// A start that is NaN in every row is a mistake in the input, not a row's failure.
  void check_fixed_values() {
    for (const auto& state : problem_.model->states()) {
      const auto value = graph_.constant_value(binding_.value_of(initial_name(state)));
      if (value && !std::isfinite(*value)) {
        problem_.model->at(initial_name(state))
            .value.span.fail("'" + initial_name(state) + "' is " + number_text(*value),
                             "look for a division by zero or the root of a negative number");
      }
    }
  }

  NodeId input_named(const std::string& name) {
    return graph_.leaf(
        Op::input, static_cast<std::size_t>(std::ranges::find(inputs_, name) - inputs_.begin()));
  }

  void restart_from_inputs() {
    const NodeId change = graph_.subtract(input_named(infection_factor_input), graph_.constant(1));
    for (std::size_t i = 0; i < system_.own_states; ++i) {
      const Definition& state = problem_.model->at(problem_.model->states()[i]);
      system_.initial_values[i] = input_named(restart_input(state.name));
      if (state.infections) {
        system_.rates[i] =
            graph_.add(system_.rates[i], graph_.multiply(change, moving(*state.infections)));
      }
    }
  }

  NodeId lower_output(std::size_t place, const Span& use) {
    const Output& output = problem_.outputs[place];
    if (!outputs_.contains(place)) {
      if (!outputs_begun_.insert(place).second) {
        use.fail("the output '" + output.name + "' depends on itself",
                 "define one of the outputs in that circle without the others");
      }
      const NodeId node = binding_.lower(output.expression, Scope::output);
      outputs_[place] = node;
    }
    return outputs_[place];
  }

  /// The names that the model lacks: of inputs, of a fit's columns, and of outputs.
  std::optional<NodeId> named(const Syntax& syntax, Scope scope) {
    const std::string& name = syntax.text;
    if (problem_.model->find(name) != nullptr || name == "t" || name == "pi" || name == "π") {
      return std::nullopt;
    }
    if (std::ranges::count(inputs_, name) > 0) {
      return input_named(name);
    }
    if (problem_.observations) {
      const auto& columns = problem_.observations->columns;
      const auto place = std::ranges::find(columns, name, &NumberColumn::name) - columns.begin();
      return place == std::ssize(columns)
                 ? std::nullopt
                 : std::optional(graph_.leaf(Op::observed, static_cast<std::size_t>(place)));
    }
    const auto place = output_places_.find(name);
    if (place == output_places_.end()) {
      return std::nullopt;
    }
    const NodeId node = lower_output(place->second, syntax.span);
    if (scope != Scope::output && (graph_.moves(node) || needs_baseline(node))) {
      syntax.span.fail("the output '" + name + "' is known only when the row has ended",
                       "use it in another output, and outside any reduction");
    }
    return node;
  }

  [[nodiscard]] bool needs_baseline(NodeId node) const {
    return !system_.at_baseline.empty() &&
           std::ranges::any_of(graph_.needed_by(NodeIds{node}),
                               [&](NodeId id) { return is_provisional(graph_[id]); });
  }

  /// What the argument gathers is gathered in every row, so that all take the baseline's steps.
  NodeId at_baseline(const Syntax& call) override {
    if (problem_.baseline == Problem::Baseline::none) {
      call.span.fail(
          "there is no baseline to compare with",
          R"(above the sweep's first table, write baseline = { scenario = "NAME" }, or an axis and its value)");
    }
    const NodeId value = binding_.lower(call.operands[0], Scope::output);
    if (problem_.baseline == Problem::Baseline::own_row) {
      return value;
    }
    const std::size_t place = place_in(at_baseline_, value);
    if (place == system_.at_baseline.size()) {
      system_.at_baseline.push_back(call.operands[0]);
    }
    return graph_.leaf(Op::input, provisional_input + place);
  }

  NodeId at_equilibrium(const Syntax& call) override {
    if (problem_.solver.precision == Precision::float32) {
      call.span.fail("an equilibrium needs more digits than float32 has", "remove `precision`");
    }
    return system_.resting.value_of(call.operands[0], binding_, problem_.end);
  }

  void place_baseline_inputs() {
    if (system_.at_baseline.empty()) {
      return;
    }
    system_.outputs = graph_.substitute(system_.outputs, [&](NodeId id) {
      return is_provisional(graph_[id])
                 ? graph_.leaf(Op::input, system_.inputs + graph_[id].index - provisional_input)
                 : id;
    });
    system_.inputs += system_.at_baseline.size();
  }

  NodeId discount(const Syntax& written_rate, const Syntax* from) override {
    const NodeId rate = binding_.lower(written_rate, Scope::start);
    if (!(std::abs(graph_.constant_value(rate).value_or(0)) < 1)) {
      written_rate.span.fail("a rate of discount must lie between -1 and 1", "write 0.03 for 3%");
    }
    place_in(system_.discount_rates, rate);
    const bool has_dates = problem_.model->calendar().start.has_value();
    const NodeId force = graph_.divide(graph_.make(Op::log, graph_.add(graph_.constant(1), rate)),
                                       graph_.constant(has_dates ? -days_a_year : -1));
    const NodeId origin = from != nullptr ? time_in_span(*from) : graph_.constant(problem_.start);
    return graph_.make(Op::exp,
                       graph_.multiply(force, graph_.subtract(graph_.leaf(Op::time), origin)));
  }

  NodeId new_integral(NodeId rate) {
    system_.rates.push_back(jumps_ ? jumps_->tally(rate, system_.rates.size()) : rate);
    system_.initial_values.push_back(graph_.constant(0));
    return graph_.leaf(Op::state, system_.rates.size() - 1);
  }

  NodeId new_incidence(const Syntax& call) {
    expect_arguments(call, 1, "RATE");
    const NodeIds rate{accruing(call.operands[0])};
    for (const NodeId id : graph_.needed_by(rate)) {
      const Node leaf = graph_[id];
      if (leaf.op == Op::observed || (leaf.op == Op::state && leaf.index >= system_.own_states)) {
        call.operands[0].span.fail("a rate cannot hold a column of the data, or another incidence",
                                   "move that outside the brackets");
      }
    }
    system_.incidences.push_back(restarts_);
    return new_integral(rate[0]);
  }

  std::optional<NodeId> reduce(const Syntax& call, Scope scope) {
    if (is_saving_ && call.text == "incidence") {
      return new_incidence(call);
    }
    const Reduction* reduction = scope == Scope::output ? find_reduction(call.text) : nullptr;
    if (reduction == nullptr) {
      return std::nullopt;
    }
    if (problem_.missing_end && call.text != "r0" && call.text != "baseline") {
      throw InputError(*problem_.missing_end);
    }
    if (call.operands.size() != reduction->arguments + reduction->optional_arguments) {
      expect_arguments(call, reduction->arguments, reduction->form, reduction->optional_form);
    }
    return reduction->build(*this, call);
  }

  NodeId integral(NodeId rate) override {
    if (!integrals_.contains(rate)) {
      integrals_[rate] = new_integral(rate);
    }
    return integrals_[rate];
  }

  NodeId time_in_span(const Syntax& written_time) {
    const NodeId time = binding_.lower(written_time, Scope::start);
    const auto fixed = graph_.constant_value(time);
    if (fixed && (std::isnan(*fixed) || *fixed < problem_.start || *fixed > problem_.end)) {
      written_time.span.fail(fmt::format("the time {} is outside the span from {} to {}", *fixed,
                                         problem_.start, problem_.end),
                             "change it, or [time]");
    }
    return time;
  }

  Window window(const Syntax& written_from, const Syntax& written_to) override {
    const NodeId from = time_in_span(written_from);
    const NodeId to = time_in_span(written_to);
    const auto ordered = [&](NodeId a, NodeId b) { return compared(graph_, "<=", a, b); };
    if (graph_.is(compared(graph_, "<", from, to), 0)) {
      written_to.span.fail("the window must end after it begins", "give its first time first");
    }
    const NodeId time = graph_.leaf(Op::time);
    const NodeId fits = graph_.multiply(ordered(graph_.constant(problem_.start), from),
                                        ordered(to, graph_.constant(problem_.end)));
    return {graph_.multiply(ordered(from, time), ordered(time, to)),
            graph_.multiply(ordered(from, to), fits)};
  }

  NodeId periodic_reproduction_number(const Syntax& written) override {
    const NodeId period = binding_.lower(written, Scope::start);
    if (!(graph_.constant_value(period).value_or(1) > 0)) {
      written.span.fail("the period must be above 0",
                        "give the time after which the model repeats");
    }
    if (problem_.model->states().size() > limits::r0_states) {
      written.span.fail("a periodic R0 takes " + counted(limits::r0_states, "state") + " at most",
                        "merge some groups");
    }
    const std::size_t place = place_in(periods_, period);
    if (place == system_.periods.size()) {
      system_.periods.push_back(written);
      ++system_.inputs;
    }
    return graph_.leaf(Op::input, inputs_.size() + place);
  }

  NodeId value_at(NodeId value, const Syntax& written_time) override {
    const Probe probe{value,
                      graph_.subtract(time_in_span(written_time), graph_.constant(problem_.start))};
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

  const Problem& problem_;
  Names inputs_;
  System system_;
  Graph& graph_;
  Binding binding_;
  std::optional<JumpLowering> jumps_;
  std::map<std::string, std::size_t> output_places_;
  std::map<std::size_t, NodeId> outputs_;
  std::set<std::size_t> outputs_begun_;
  bool is_saving_ = false;
  std::optional<std::size_t> restarts_;  // of the stream that is being lowered
  NodeIds periods_;
  NodeIds at_baseline_;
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

bool System::may_be_withheld(std::size_t output) const {
  return !resting.states.empty() && output < outputs.size() &&
         std::ranges::any_of(
             graph.needed_by(NodeIds{outputs[output]}),
             [&](NodeId id) {
               return graph[id].op == Op::resting ||
                      (graph[id].op == Op::input && graph[id].index < inputs &&
                       graph[id].index + at_baseline.size() >= inputs);
             });
}

bool System::needs_solving() const {
  return (next_generation ? has_stops() : periods.empty()) || !resting.states.empty() ||
         !saved.empty() || !watches.empty() || !probes.empty() || graph.uses(outputs, Op::state) ||
         graph.uses(outputs, Op::time);
}

NodeIds System::jump_rates() const {
  NodeIds nodes(jumps.size());
  std::ranges::transform(jumps, nodes.begin(), &Jump::rate);
  return nodes;
}

bool System::switches_on_counts() const {
  std::set<std::size_t> counts;
  for (const Jump& jump : jumps) {
    std::ranges::copy(std::views::keys(jump.changes), std::inserter(counts, counts.end()));
  }
  NodeIds arguments;
  std::ranges::transform(switching.switches(), std::back_inserter(arguments), &Switch::argument);
  return !counts.empty() && std::ranges::any_of(graph.needed_by(arguments), [&](NodeId id) {
    return graph[id].op == Op::state && counts.contains(graph[id].index);
  });
}

bool System::depends_on_time() const {
  return graph.uses(rates, Op::time) || graph.uses(jump_rates(), Op::time) ||
         graph.uses(watched_nodes(), Op::time);
}

System build_system(const Problem& problem) { return SystemBuilder(problem).build(); }

Problem baseline_problem(Problem problem, const System& system) {
  problem.baseline = Problem::Baseline::own_row;
  problem.is_summed = false;
  for (const Syntax& expression : system.at_baseline) {
    problem.outputs.push_back({"", expression});
  }
  return problem;
}

}  // namespace episweep
