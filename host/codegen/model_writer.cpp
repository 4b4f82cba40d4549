#include "host/codegen/model_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <numeric>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "host/codegen/event_writer.hpp"
#include "host/codegen/jacobian_writer.hpp"
#include "host/codegen/jump_writer.hpp"
#include "host/codegen/members.hpp"
#include "host/codegen/series_writer.hpp"
#include "host/codegen/tangent_writer.hpp"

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
        plan_(plan),
        layout_(lowered, plan),
        expressions_(lowered, layout_, tables),
        members_(tables, lowered.looped) {}

  std::string write() {
    write_values("rates", layout_.states, system_.rates, {.all_finite = true});
    write_nonnegative();
    write_step_control();
    if (problem_.solver.uses_series()) {
      write_series(lowered_, plan_, expressions_, members_);
    } else if (needs(Method::Need::gain_and_loss)) {
      write_nsfd();
    }
    write_jacobian(lowered_, expressions_, members_);
    if (system_.has_stops()) {
      write_events(lowered_, expressions_, members_);
    }
    write_jumps(lowered_, expressions_, members_);
    write_reductions();
    write_saved();
    write_tangents(system_, expressions_, members_);
    members_.function(
        "EPISWEEP_EQUATIONS void output_values(const Real* c, Real t, const Real* y,\n"
        "      const Real* peak, const Real* when, const Real* probe, const Real* rest, Real* out)",
        expressions_.moving(assigned(layout_.outputs, system_.outputs, "out")));
    members_.numbering("output_in", layout_.outputs.cells());
    write_next_generation(system_, expressions_, members_);
    write_resting(lowered_, expressions_, members_);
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

  void write_values(std::string_view name, const Packing& packing, const NodeIds& nodes,
                    ExpressionWriter::Options options = {}) {
    members_.function(
        fmt::format("EPISWEEP_EQUATIONS void {}(const Real* c, Real t, const Real* y, Real* out)",
                    name),
        expressions_.moving(assigned(packing, nodes, "out"), options));
  }

  [[nodiscard]] Items nonnegative_packs() const {
    return layout_.states.packs_with_only([&](std::size_t i) { return system_.nonnegative[i]; });
  }

  void write_nonnegative() {
    members_.visitor("nonnegative", {nonnegative_packs()});
    members_.test("is_nonnegative", nonnegative_packs());
    const bool can_dip = problem_.solver.adaptive() && !system_.graph.is(lowered_.may_dip, 0);
    members_.flag("can_dip", can_dip);
    members_.function(
        "EPISWEEP_KERNEL Mask may_dip(const Real* c)",
        {can_dip ? "return " + expressions_.constants().text(lowered_.may_dip) + " != real(0);"
                 : "return nowhere();"});
  }

  void write_step_control() {
    members_.test("is_discrete", layout_.states.packs_with_only([&](std::size_t i) {
      return i < system_.own_states && system_.graph.is(system_.rates[i], 0);
    }));
    const Packing shapes(layout_.team, layout_.shapes);
    members_.size("shapes", shapes.packs());
    write_values("rate_sizes", problem_.solver.adaptive() ? layout_.states : Packing(),
                 lowered_.rate_sizes, {.all_finite = true});
    if (!needs(Method::Need::stage_values)) {
      return;
    }
    Names visits;
    for (const auto& [items, first] : shapes.arrays()) {
      Loop loop(items.size(), first, expressions_.tables());
      loop.add(shape_visit(lowered_, items, loop.pack(first), loop, expressions_.constants()));
      loop.append_to(visits);
    }
    members_.function("EPISWEEP_KERNEL void for_each_shape(const Lanes* c, Visit visit)", visits);
    NodeIds arguments;
    std::ranges::transform(lowered_.shapes, std::back_inserter(arguments), &Shape::argument);
    write_values("shaping_values", shapes, arguments);
  }

  /// Each state sees the new values of those before it, so they take turns. A turn has its sums
  /// written out.
  void write_nsfd() {
    std::vector<NodeIds> blocks;
    blocks.reserve(system_.nsfd.size());
    for (const GainAndLoss& split : system_.nsfd) {
      blocks.push_back({split.gain, split.loss});
    }
    Names body;
    for (Turns& turns : expressions_.in_turns(blocks, Varies::in_time, true)) {
      turns.statements.push_back(
          fmt::format("update({}, {});",
                      expressions_.tables().varying(layout_.states.packs_of(turns.items).value()),
                      joined(turns.values)));
      const std::string head = turns.items.size() > 1 ? loop_head(turns.items.size(), 1) + " " : "";
      body.push_back(head + "{ " + joined(turns.statements, " ") + " }");
    }
    members_.function(
        "EPISWEEP_KERNEL void nsfd_sweep(const Real* c, Real t, const Real* y, Visit update)",
        body);
    members_.function("EPISWEEP_KERNEL Real nsfd_rate(const Real* c)",
                      {"return " + expressions_.constants().text(system_.nsfd_rate) + ";"});
  }

  /// A function that gives each pack's value of an enumeration with ten values at most.
  template <class KindOf>
  void write_kinds(std::string_view type, std::string_view name, const Packing& packing,
                   KindOf kind_of) {
    std::string digits;
    for (std::size_t pack = 0; pack < packing.packs(); ++pack) {
      digits += std::to_string(static_cast<int>(kind_of(packing.cells()[pack * layout_.team])));
    }
    members_.function(
        fmt::format("EPISWEEP_KERNEL {} {}(int j)", type, name),
        {!digits.empty() && all_equal({digits.begin(), digits.end()})
             ? fmt::format("return static_cast<{}>({});", type, digits[0])
             : fmt::format("return static_cast<{}>(\"{}\"[j] - '0');", type, digits)});
  }

  void write_saved() {
    const auto& observations = problem_.observations;
    members_.size("streams", layout_.streams.packs());
    members_.numbering("saved_in", layout_.saved.cells());
    write_values("saved_values", observations ? Packing() : layout_.saved, system_.saved);
    if (!observations) {
      return;
    }
    members_.size("data_columns", observations->columns.size());
    members_.size("columns", layout_.columns.packs());
    members_.numbering("column_in", layout_.columns.cells());
    write_kinds("NoiseKind", "noise_kind", layout_.streams,
                [&](std::size_t i) { return observations->streams[i].kind; });
    const std::size_t first = system_.rates.size() - system_.incidences.size();
    const Items& cells = layout_.states.cells();
    const auto column_after = [&](std::size_t i) {
      return system_.incidences[i - first].value_or(SIZE_MAX) + 1;
    };
    members_.numbering(
        "restart_column",
        mapped({cells.end() - static_cast<std::ptrdiff_t>(layout_.incidence_packs * layout_.team),
                cells.end()},
               column_after),
        -1);
    members_.function(
        "EPISWEEP_EQUATIONS void observed_values(const Real* c, Real t, const Real* y,\n"
        "      const Real* seen, Real* out)",
        expressions_.moving(assigned(layout_.saved, system_.saved, "out")));
  }

  void write_reductions() {
    const Packing& watches = layout_.watches;
    if (!system_.watches.empty()) {
      write_values("watched_values", watches, system_.watched_nodes());
      if (plan_.is_lean() || system_.has_stops() || needs(Method::Need::stage_values) ||
          !lowered_.recurrences.followed_series().empty()) {
        write_values("watched_sizes", watches, system_.watch_sizes);
        write_values("watched_scales", watches, system_.watch_scales);
      }
      write_kinds("WatchKind", "watch_kind", watches,
                  [&](std::size_t i) { return system_.watches[i].kind; });
      members_.test("is_timed", watches.packs_with_some([&](std::size_t i) {
        return std::ranges::count(system_.timed_peaks, i) > 0;
      }));
    }
    members_.flag("has_timed_peaks", !system_.timed_peaks.empty());
    NodeIds values;
    NodeIds clocks;
    for (const Probe& probe : system_.probes) {
      values.push_back(probe.value);
      clocks.push_back(probe.clock);
    }
    if (!values.empty()) {
      write_values("probed_values", layout_.probes, values);
      members_.function("EPISWEEP_KERNEL void probe_times(const Real* c, Real* out)",
                        expressions_.moving(assigned(layout_.probes, clocks, "out")));
    }
  }

  void write_begin() {
    const Packing constants = expressions_.constants().packing();
    NodeIds nodes(system_.graph.size());
    std::iota(nodes.begin(), nodes.end(), 0);
    members_.function("EPISWEEP_EQUATIONS void set_constants(const Real* in, Real* c)",
                      expressions_.at_start(assigned(constants, nodes, "c")));
    Names body = expressions_.at_start(assigned(layout_.states, system_.initial_values, "y"));
    body.emplace_back("set_constants(in, c);");
    if (system_.next_generation) {
      body.emplace_back("c[constants - 1] = r0(c);");
    }
    members_.function("EPISWEEP_EQUATIONS void begin(const Real* in, Real* c, Real* y)", body);
    members_.flag("has_r0", system_.next_generation.has_value());
    members_.size("constants", constants.packs() + (system_.next_generation ? 1 : 0));
  }

  void write_sizes() {
    const Items& cells = layout_.states.cells();
    Items firsts = items_from(0, cells.size() + 1);
    std::erase_if(firsts, [&](std::size_t i) {
      return i < cells.size() && layout_.states.cell(cells[i]) != i;
    });
    members_.numbering("state_cell", firsts);
    members_.size("state_count", system_.rates.size());
    members_.size("inputs", system_.inputs);
    members_.size("states", layout_.states.packs());
    members_.size("own_states", layout_.own_packs);
    members_.size("incidences", layout_.incidence_packs);
    members_.size("watches", layout_.watches.packs());
    members_.size("edges", layout_.edges.packs());
    members_.flag("has_stops", system_.has_stops());
    members_.size("interleaved", plan_.interleaved);
    members_.flag("strides", plan_.unrolled && !lowered_.looped &&
                                 problem_.solver.method->strides && nonnegative_packs().empty() &&
                                 !system_.has_stops() && system_.watches.empty() &&
                                 system_.probes.empty() && system_.saved.empty());
    members_.flag("uses_time", system_.depends_on_time());
    members_.size("probes", layout_.probes.packs());
    members_.size("outputs", layout_.outputs.packs());
    members_.size("trajectories", layout_.saved.packs());
    members_.flag("has_nonnegative", !nonnegative_packs().empty());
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
      line(fmt::format("y[{}]", layout_.states.pack(i)), name + "' = ",
           model.at(name).has_flows ? "its flows" : model.at(name).value.span.text());
    }
    const Names inputs = problem_.input_names();
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      line(fmt::format("in[{}]", i), inputs[i], "");
    }
    for (std::size_t i = 0; i < problem_.outputs.size(); ++i) {
      line(fmt::format("out[{}]", layout_.outputs.pack(i)), problem_.outputs[i].name, "");
    }
    return text;
  }

  const Problem& problem_;
  const LoweredProblem& lowered_;
  const System& system_;
  const KernelPlan& plan_;
  Layout layout_;
  ExpressionWriter expressions_;
  Members members_;
};

}  // namespace

std::string model_struct(const LoweredProblem& lowered, const KernelPlan& plan,
                         KernelTables& tables) {
  return ModelWriter(lowered, plan, tables).write();
}

}  // namespace episweep
