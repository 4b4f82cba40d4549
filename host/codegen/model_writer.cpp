#include "host/codegen/model_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "host/codegen/event_writer.hpp"
#include "host/codegen/flow_size_writer.hpp"
#include "host/codegen/jacobian_writer.hpp"
#include "host/codegen/members.hpp"
#include "host/codegen/transform_writer.hpp"
#include "host/model/algebra/derivative.hpp"

namespace episweep {
namespace {

/// One line of comment, with nothing in it that could end or extend the comment.
std::string comment(std::string_view text) {
  std::string line = "//";
  for (const auto& part : split(text, '\n')) {
    line += ' ';
    line += trimmed(std::string_view(part).substr(0, part.find('#')));
  }
  std::ranges::replace_if(
      line, [](unsigned char c) { return c < ' ' || c == '\\' || c == '?'; }, ' ');
  return line;
}

/// Its methods write one member each.
class ModelWriter {
 public:
  ModelWriter(const LoweredProblem& lowered, const KernelPlan& plan, KernelTables& tables)
      : problem_(lowered.problem),
        lowered_(lowered),
        system_(lowered.system),
        recurrences_(lowered.recurrences),
        plan_(plan),
        loops_(tables),
        expressions_(system_.graph, problem_.solver.precision, tables,
                     lowered.looped ? &loops_ : nullptr),
        transform_(system_.graph, recurrences_, expressions_),
        members_(expressions_.loops()) {}

  std::string write() {
    write_values("rates", system_.rates);
    write_nonnegative();
    write_step_control();
    if (problem_.solver.uses_series()) {
      write_transform();
    } else if (needs(Method::Need::gain_and_loss)) {
      write_nsfd();
    }
    if (problem_.solver.uses_jacobian()) {
      write_jacobian(system_.graph, lowered_.slopes, system_.rates.size(), expressions_, members_);
    }
    if (system_.has_stops()) {
      write_events(*problem_.model, system_, expressions_, members_);
    }
    write_reductions();
    write_saved();
    members_.equations(
        "EPISWEEP_EQUATIONS void output_values(const Real* c, Real t, const Real* y,\n"
        "      const Real* peak, const Real* when, const Real* probe, const Real* rest, Real* out)",
        assigned(expressions_.moving(system_.outputs), "out"));
    write_next_generation();
    write_resting();
    write_begin();
    write_sizes();
    return library_functions() + legend() + members_.text();
  }

 private:
  [[nodiscard]] bool needs(Method::Need need) const { return problem_.solver.method->has(need); }

  /// Declares the functions in use for which the kernels have no code of their own.
  [[nodiscard]] std::string library_functions() const {
    std::set<std::string_view> names;
    for (NodeId id = 0; id < system_.graph.size(); ++id) {
      const Operation& used = operation(system_.graph[id].op);
      if (used.function && used.function->recurrence.from_library) {
        names.insert(used.name);
      }
    }
    std::string text;
    for (const std::string_view name : names) {
      text += fmt::format("EPISWEEP_LIBRARY_FUNCTION({})\n", name);
    }
    return text;
  }

  void write_values(std::string_view name, const NodeIds& nodes) {
    members_.equations(
        fmt::format("EPISWEEP_EQUATIONS void {}(const Real* c, Real t, const Real* y, Real* out)",
                    name),
        assigned(expressions_.moving(nodes), "out"));
  }

  void write_visitor(std::string_view name, const std::vector<std::size_t>& indices) {
    Names body;
    for (const std::size_t index : indices) {
      body.push_back(fmt::format("visit({});", index));
    }
    members_.function(fmt::format("EPISWEEP_KERNEL void for_each_{}(Visit visit)", name), body);
  }

  [[nodiscard]] std::vector<std::size_t> nonnegative_states() const {
    std::vector<std::size_t> indices = first_indices(system_.own_states);
    std::erase_if(indices, [&](std::size_t i) { return !system_.nonnegative[i]; });
    return indices;
  }

  void write_nonnegative() {
    write_visitor("nonnegative", nonnegative_states());
    members_.test("is_nonnegative", nonnegative_states());
    const bool can_dip = problem_.solver.adaptive() && !system_.graph.is(lowered_.may_dip, 0);
    members_.flag("can_dip", can_dip);
    members_.function("EPISWEEP_KERNEL Mask may_dip(const Real* c)",
                      {can_dip ? "return " + expressions_.fixed(lowered_.may_dip) + " != real(0);"
                               : "return nowhere();"});
  }

  /// `place_of` gives the index under which the visitor finds the argument of each shape.
  template <class PlaceOf>
  void write_shapes(std::string_view name, PlaceOf place_of) {
    Names body;
    for (const Shape& shape : lowered_.shapes) {
      body.push_back(fmt::format("visit({}, ArgumentLimit<Lanes>{{{}, {:#}, {:#}}});",
                                 place_of(shape), expressions_.fixed(shape.reach), shape.share,
                                 shape.centre));
    }
    members_.function(
        fmt::format("EPISWEEP_KERNEL void for_each_{}(const Lanes* c, Visit visit)", name),
        for_any_lanes(body));
  }

  void write_step_control() {
    std::vector<std::size_t> discrete = first_indices(system_.own_states);
    std::erase_if(discrete, [&](std::size_t i) { return !system_.graph.is(system_.rates[i], 0); });
    members_.test("is_discrete", discrete);
    members_.size("shapes", lowered_.shapes.size());
    write_values("rate_sizes", lowered_.rate_sizes);
    if (needs(Method::Need::stage_values)) {
      NodeIds arguments;
      write_shapes("shape", [&](const Shape& shape) {
        arguments.push_back(shape.argument);
        return arguments.size() - 1;
      });
      write_values("shaping_values", arguments);
    }
  }

  void write_transform() {
    members_.equations(
        "EPISWEEP_EQUATIONS void transform(int k, const Lanes* c, Lanes t, Lanes unit,\n"
        "      Lanes factor, Table& x, Lanes* inverse)",
        for_any_lanes(transform_.transform()), {{"x", system_.rates.size()}, {"inverse", 0}});
    members_.function(
        "EPISWEEP_EQUATIONS void watched_terms(int k, const Lanes* c, Visit x, Lanes* out)",
        for_any_lanes(transform_.watched_terms()));
    if (!problem_.solver.adaptive()) {
      return;
    }
    members_.size("wide_order", static_cast<std::size_t>(plan_.wide_order));
    write_lean_step();
    write_visitor("followed_series", transform_.followed_series());
    members_.size("followed", transform_.followed_series().size());
    write_shapes("shaping_series",
                 [&](const Shape& shape) { return recurrences_.stored.at(shape.argument); });
  }

  /// The series whose float32 terms are read after the order at which they were made.
  [[nodiscard]] std::vector<std::size_t> stored_series() const {
    std::set<SeriesId> stored = recurrences_.paired_series();
    for (const LinearForm& form : recurrences_.watched) {
      for (const auto& term : form.terms) {
        stored.insert(term.series);
      }
    }
    // A step closes in on a pulse by terms 0 to 2.
    for (const Shape& shape : plan_.wide_order < 3 ? lowered_.shapes : std::vector<Shape>{}) {
      stored.insert(recurrences_.stored.at(shape.argument));
    }
    return {stored.begin(), stored.end()};
  }

  void write_lean_step() {
    if (plan_.wide_order == 0) {
      return;
    }
    std::vector<std::size_t> zeros = first_indices(system_.rates.size());
    std::erase_if(zeros, [&](std::size_t i) {
      return !system_.has_stops() &&
             system_.graph.constant_value(system_.initial_values[i]).value_or(0) != 0;
    });
    members_.test("may_be_zero", zeros);
    members_.test("is_stored", stored_series());
    members_.equations(
        "EPISWEEP_EQUATIONS void flow_sizes(const Narrow* c, Visit x, Narrow least,\n"
        "      Narrow* size, Narrow* flow)",
        flow_sizes(system_.graph, recurrences_, plan_.wide_order, expressions_),
        {{"size", system_.rates.size()}});
  }

  /// Each state has a scope of its own, since it sees the new values of those before it.
  void write_nsfd() {
    Names body;
    for (std::size_t i = 0; i < system_.nsfd.size(); ++i) {
      const Code code = expressions_.moving_in_block({system_.nsfd[i].gain, system_.nsfd[i].loss});
      std::ranges::copy(scoped(code, fmt::format("update({}, {});", i, joined(code.values))),
                        std::back_inserter(body));
    }
    members_.function(
        "EPISWEEP_KERNEL void nsfd_sweep(const Real* c, Real t, const Real* y, Visit update)",
        body);
    members_.function("EPISWEEP_KERNEL Real nsfd_rate(const Real* c)",
                      {"return " + expressions_.fixed(system_.nsfd_rate) + ";"});
  }

  /// A function that gives each item's value of an enumeration with ten values at most.
  template <class Items, class KindOf>
  void write_kinds(std::string_view type, std::string_view name, const Items& items,
                   KindOf kind_of) {
    std::string digits;
    for (const auto& item : items) {
      digits += std::to_string(static_cast<int>(item.*kind_of));
    }
    members_.function(fmt::format("EPISWEEP_KERNEL {} {}(int j)", type, name),
                      {fmt::format("return static_cast<{}>(\"{}\"[j] - '0');", type, digits)});
  }

  void write_saved() {
    const bool observes = problem_.observations != nullptr;
    members_.size("streams", observes ? problem_.observations->streams.size() : 0);
    write_values("saved_values", observes ? NodeIds{} : system_.saved);
    if (!observes) {
      return;
    }
    members_.size("data_columns", problem_.observations->columns.size());
    write_kinds("NoiseKind", "noise_kind", problem_.observations->streams, &Stream::kind);
    Names restarts;
    for (std::size_t j = 0; j < system_.incidences.size(); ++j) {
      if (const auto column = system_.incidences[j]) {
        restarts.push_back(fmt::format("if (j == {}) return {};", j, *column));
      }
    }
    restarts.emplace_back("return -1;");
    members_.function("EPISWEEP_KERNEL constexpr int restart_column(int j)", restarts);
    members_.equations(
        "EPISWEEP_EQUATIONS void observed_values(const Real* c, Real t, const Real* y,\n"
        "      const Real* seen, Real* out)",
        assigned(expressions_.moving(system_.saved), "out"));
  }

  void write_reductions() {
    if (!system_.watches.empty()) {
      write_values("watched_values", system_.watched_nodes());
      if (plan_.lean || system_.has_stops() || needs(Method::Need::stage_values) ||
          !transform_.followed_series().empty()) {
        write_values("watched_sizes", system_.watch_sizes);
        write_values("watched_scales", system_.watch_scales);
      }
      write_kinds("WatchKind", "watch_kind", system_.watches, &Watch::kind);
      members_.test("is_timed", system_.timed_peaks);
    }
    members_.flag("has_timed_peaks", !system_.timed_peaks.empty());
    NodeIds values;
    NodeIds clocks;
    for (const Probe& probe : system_.probes) {
      values.push_back(probe.value);
      clocks.push_back(probe.clock);
    }
    if (!values.empty()) {
      write_values("probed_values", values);
      members_.equations("EPISWEEP_KERNEL void probe_times(const Real* c, Real* out)",
                         assigned(expressions_.moving(clocks), "out"));
    }
  }

  void write_next_generation() {
    if (const auto& r0 = system_.next_generation) {
      members_.equations(
          "EPISWEEP_EQUATIONS void disease_free_flow(const Real* c, const Real* y, Real* out)",
          assigned(expressions_.moving(r0->flow), "out"));
      members_.equations(
          "EPISWEEP_EQUATIONS void next_generation(const Real* c, const Real* y, Real* out)",
          assigned(expressions_.moving(r0->matrices), "out"));
      Names starts;
      for (const NodeId start : r0->starts) {
        starts.push_back(expressions_.fixed(start));
      }
      // The call gets a copy, so that a GPU can keep the row's own constants in registers.
      members_.function(
          "EPISWEEP_KERNEL Real r0(const Real* c)",
          {"Real copy[constants];", "for (int i = 0; i + 1 < constants; ++i) { copy[i] = c[i]; }",
           "Real y[room_for<unknowns>] = {" + joined(starts) + "};",
           "return reproduction_number<Model>(copy, y);"});
    }
  }

  void write_resting() {
    members_.size("resting", system_.resting.states.size());
    if (!system_.resting.states.empty()) {
      write_values("resting_starts", lowered_.resting_starts);
      write_values("resting_rates", system_.resting.rates);
      write_values("resting_slopes", lowered_.resting_slopes);
    }
  }

  void write_begin() {
    members_.equations("EPISWEEP_EQUATIONS void set_constants(const Real* in, Real* c)",
                       assigned(expressions_.at_start(expressions_.row_constants()), "c"));
    Names body = assigned(expressions_.at_start(system_.initial_values), "y");
    body.emplace_back("set_constants(in, c);");
    if (system_.next_generation) {
      body.emplace_back("c[constants - 1] = r0(c);");
    }
    members_.equations("EPISWEEP_EQUATIONS void begin(const Real* in, Real* c, Real* y)", body);
  }

  void write_sizes() {
    members_.size("inputs", system_.inputs);
    members_.size("constants",
                  expressions_.row_constants().size() + (system_.next_generation ? 1 : 0));
    members_.size("states", system_.rates.size());
    members_.size("own_states", system_.own_states);
    members_.size("incidences", system_.incidences.size());
    members_.size("watches", system_.watches.size());
    members_.size("edges", system_.switching.edges().size());
    members_.flag("has_stops", system_.has_stops());
    members_.size("interleaved", plan_.interleaved);
    members_.flag("strides", plan_.unrolled && problem_.solver.method->strides &&
                                 nonnegative_states().empty() && !system_.has_stops() &&
                                 system_.watches.empty() && system_.probes.empty() &&
                                 system_.saved.empty());
    members_.flag("uses_time", system_.depends_on_time());
    members_.size("probes", system_.probes.size());
    members_.size("outputs", system_.outputs.size());
    members_.size("trajectories", system_.saved.size());
    members_.flag("has_nonnegative", !nonnegative_states().empty());
    if (const auto& r0 = system_.next_generation) {
      members_.size("unknowns", r0->unknown.size());
      members_.size("infected", r0->infected);
      members_.size("entries", r0->entries);
    }
    if (problem_.solver.uses_series()) {
      members_.size("order", static_cast<std::size_t>(plan_.order));
      members_.size("series", recurrences_.series.size());
      members_.size("inverses", transform_.inverses());
      members_.flag("has_roots", transform_.has_roots());
      members_.flag("scaled", lowered_.scaled);
      members_.flag("hands_over", problem_.solver.method->hands_over());
    }
  }

  [[nodiscard]] std::string legend() const {
    std::string text;
    const auto line = [&](std::string_view place, std::string_view name, std::string_view value) {
      text += comment(fmt::format("{:<8}{}{}", place, name, value)) + "\n";
    };
    const Model& model = *problem_.model;
    std::set<std::size_t> shown;  // of an array, only the first
    for (const auto& name : model.names_of(Definition::Kind::expression)) {
      if (shown.insert(model.at(name).span.offset).second) {
        line("let", name + " = ", model.at(name).value.span.text());
      }
    }
    for (std::size_t i = 0; i < model.states().size(); ++i) {
      const std::string& name = model.states()[i];
      line(fmt::format("y[{}]", i), name + "' = ", model.at(name).value.span.text());
    }
    const Names inputs = problem_.input_names();
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      line(fmt::format("in[{}]", i), inputs[i], "");
    }
    for (std::size_t i = 0; i < problem_.outputs.size(); ++i) {
      line(fmt::format("out[{}]", i), problem_.outputs[i].name, "");
    }
    return text;
  }

  const Problem& problem_;
  const LoweredProblem& lowered_;
  const System& system_;
  const Recurrences& recurrences_;
  const KernelPlan& plan_;
  LoopWriter loops_;
  ExpressionWriter expressions_;
  TransformWriter transform_;
  Members members_;
};

}  // namespace

std::string model_struct(const LoweredProblem& lowered, const KernelPlan& plan,
                         KernelTables& tables) {
  return ModelWriter(lowered, plan, tables).write();
}

}  // namespace episweep
