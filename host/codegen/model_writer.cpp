#include "host/codegen/model_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include "host/codegen/transform_writer.hpp"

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
  ModelWriter(const Sweep& sweep, const Equations& equations, const KernelPlan& plan)
      : sweep_(sweep),
        system_(equations.system),
        recurrences_(equations.recurrences),
        plan_(plan),
        expressions_(system_.graph, sweep.solver.precision),
        transform_(system_.graph, recurrences_, expressions_) {}

  std::string write() {
    write_values("rates", system_.rates);
    write_nonnegative();
    if (sweep_.solver.method == Method::msdtm) {
      write_transform();
    } else if (sweep_.solver.method == Method::nsfd) {
      write_nsfd();
    }
    write_reductions();
    write_values("saved_values", system_.saved);
    function(
        "EPISWEEP_EQUATIONS void output_values(const Real* c, Real t, const Real* y,\n"
        "      const Real* peak, const Real* when, const Real* probe, Real* out)",
        assigned(expressions_.moving(system_.outputs), "out"));
    write_next_generation();
    write_begin();
    return legend() + "struct Model {\n" + sizes() + members_ + "};\n";
  }

 private:
  void function(std::string_view signature, const Names& body) {
    members_ += fmt::format(
        "\n  {}static {} {{\n",
        signature.find("Visit") != std::string_view::npos ? "template <class Visit>\n  " : "",
        signature);
    for (const auto& line : body) {
      members_ += "    " + line + "\n";
    }
    members_ += "  }\n";
  }

  static Names assigned(Code code, std::string_view array) {
    for (std::size_t i = 0; i < code.values.size(); ++i) {
      code.statements.push_back(fmt::format("{}[{}] = {};", array, i, code.values[i]));
    }
    return std::move(code.statements);
  }

  void write_values(std::string_view name, const NodeIds& nodes) {
    function(
        fmt::format("EPISWEEP_EQUATIONS void {}(const Real* c, Real t, const Real* y, Real* out)",
                    name),
        assigned(expressions_.moving(nodes), "out"));
  }

  void write_visitor(std::string_view name, const std::vector<std::size_t>& indices) {
    Names body;
    for (const std::size_t index : indices) {
      body.push_back(fmt::format("visit({});", index));
    }
    function(fmt::format("EPISWEEP_KERNEL void for_each_{}(Visit visit)", name), body);
  }

  [[nodiscard]] std::vector<std::size_t> nonnegative_states() const {
    std::vector<std::size_t> indices;
    for (std::size_t i = 0; i < system_.own_states; ++i) {
      if (sweep_.model->at(sweep_.model->states()[i]).nonnegative) {
        indices.push_back(i);
      }
    }
    return indices;
  }

  void write_nonnegative() { write_visitor("nonnegative", nonnegative_states()); }

  void write_transform() {
    function(
        "EPISWEEP_EQUATIONS void transform(int k, const Real* c, Real t, Real unit,\n"
        "      Real factor, Real (*x)[order + 1], Real* inverse)",
        transform_.transform());
    function(
        "EPISWEEP_EQUATIONS void watched_terms(int k, const Real* c,\n"
        "      const Real (*x)[order + 1], Real* out)",
        transform_.watched_terms());
    if (!sweep_.solver.adaptive()) {
      return;
    }
    write_visitor("followed_series", transform_.followed_series());
    Names body;
    for (const SeriesId argument : transform_.pulse_arguments()) {
      body.push_back(fmt::format("length = smaller(pulse_limit(x[{}]), length);", argument));
    }
    body.emplace_back("return length;");
    function("EPISWEEP_KERNEL Real limit_near_pulses(const Real (*x)[order + 1], Real length)",
             body);
  }

  /// Each state has a scope of its own, since it sees the new values of those before it.
  void write_nsfd() {
    Names body;
    for (std::size_t i = 0; i < system_.nsfd.size(); ++i) {
      const Code code = expressions_.moving({system_.nsfd[i].gain, system_.nsfd[i].loss});
      body.emplace_back("{");
      for (const auto& statement : code.statements) {
        body.push_back("  " + statement);
      }
      body.push_back(fmt::format("  update({}, {});", i, joined(code.values)));
      body.emplace_back("}");
    }
    function("EPISWEEP_KERNEL void nsfd_sweep(const Real* c, Real t, const Real* y, Visit update)",
             body);
    function("EPISWEEP_KERNEL Real nsfd_rate(const Real* c)",
             {"return " + expressions_.fixed(system_.nsfd_rate) + ";"});
  }

  void write_watch_test(std::string_view name, Watch::Kind kind) {
    Names tests;
    for (std::size_t j = 0; j < system_.watches.size(); ++j) {
      if (system_.watches[j].kind == kind) {
        tests.push_back(fmt::format("j == {}", j));
      }
    }
    function(fmt::format("EPISWEEP_KERNEL bool {}(int j)", name),
             {"return " + (tests.empty() ? "false" : joined(tests, " || ")) + ";"});
  }

  void write_reductions() {
    if (!system_.watches.empty()) {
      write_values("watched_values", system_.watched_nodes());
      write_watch_test("is_peak", Watch::Kind::peak);
      write_watch_test("is_strict", Watch::Kind::above_zero);
    }
    NodeIds values;
    NodeIds clocks;
    for (const Probe& probe : system_.probes) {
      values.push_back(probe.value);
      clocks.push_back(probe.clock);
    }
    if (!values.empty()) {
      write_values("probed_values", values);
      function("EPISWEEP_KERNEL void probe_times(const Real* c, Real* out)",
               assigned(expressions_.moving(clocks), "out"));
    }
  }

  void write_next_generation() {
    if (const auto& r0 = system_.next_generation) {
      function("EPISWEEP_EQUATIONS void disease_free_flow(const Real* c, const Real* y, Real* out)",
               assigned(expressions_.moving(r0->flow), "out"));
      function("EPISWEEP_EQUATIONS void next_generation(const Real* c, const Real* y, Real* out)",
               assigned(expressions_.moving(r0->matrices), "out"));
      Names starts;
      for (const NodeId start : r0->starts) {
        starts.push_back(expressions_.fixed(start));
      }
      // The call gets a copy, so that a GPU can keep the row's own constants in registers.
      function(
          "EPISWEEP_KERNEL Real r0(const Real* c)",
          {"Real copy[constants];", "for (int i = 0; i + 1 < constants; ++i) { copy[i] = c[i]; }",
           "Real y[room_for<unknowns>] = {" + joined(starts) + "};",
           "return reproduction_number<Model>(copy, y);"});
    }
  }

  void write_begin() {
    NodeIds roots = expressions_.row_constants();
    const std::size_t constants = roots.size();
    roots.insert(roots.end(), system_.initial_values.begin(), system_.initial_values.end());
    Code code = expressions_.at_start(roots);
    const Names starts(code.values.begin() + static_cast<std::ptrdiff_t>(constants),
                       code.values.end());
    code.values.resize(constants);
    Names body = assigned({assigned(std::move(code), "c"), starts}, "y");
    if (system_.next_generation) {
      body.emplace_back("c[constants - 1] = r0(c);");
    }
    function("EPISWEEP_EQUATIONS void begin(const Real* in, Real* c, Real* y)", body);
  }

  [[nodiscard]] std::string sizes() const {
    std::string text;
    const auto size = [&](std::string_view name, auto value) {
      text += fmt::format("  static constexpr {} {} = {};\n",
                          std::is_same_v<decltype(value), bool> ? "bool" : "int", name, value);
    };
    size("inputs", sweep_.inputs().size());
    size("constants", expressions_.row_constants().size() + (system_.next_generation ? 1 : 0));
    size("states", system_.rates.size());
    size("own_states", system_.own_states);
    size("incidences", system_.incidences);
    size("watches", system_.watches.size());
    size("probes", system_.probes.size());
    size("outputs", system_.outputs.size());
    size("trajectories", system_.saved.size());
    size("has_nonnegative", !nonnegative_states().empty());
    if (const auto& r0 = system_.next_generation) {
      size("unknowns", r0->unknown.size());
      size("infected", r0->infected);
      size("entries", r0->entries);
    }
    if (sweep_.solver.method == Method::msdtm) {
      size("order", plan_.order);
      size("series", recurrences_.series.size());
      size("inverses", transform_.inverses());
      size("has_roots", transform_.has_roots());
    }
    return text;
  }

  [[nodiscard]] std::string legend() const {
    std::string text;
    const auto line = [&](std::string_view place, std::string_view name, std::string_view value) {
      text += comment(fmt::format("{:<8}{}{}", place, name, value)) + "\n";
    };
    const Model& model = *sweep_.model;
    for (const auto& name : model.names_of(Definition::Kind::expression)) {
      line("let", name + " = ", model.at(name).value.span.text());
    }
    for (std::size_t i = 0; i < model.states().size(); ++i) {
      const std::string& name = model.states()[i];
      line(fmt::format("y[{}]", i), name + "' = ", model.at(name).value.span.text());
    }
    const Names inputs = sweep_.inputs();
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      line(fmt::format("in[{}]", i), inputs[i], "");
    }
    for (std::size_t i = 0; i < sweep_.outputs.size(); ++i) {
      line(fmt::format("out[{}]", i), sweep_.outputs[i].name, "");
    }
    return text;
  }

  const Sweep& sweep_;
  const System& system_;
  const Recurrences& recurrences_;
  const KernelPlan& plan_;
  ExpressionWriter expressions_;
  TransformWriter transform_;
  std::string members_;
};

}  // namespace

std::string model_struct(const Sweep& sweep, const Equations& equations, const KernelPlan& plan) {
  return ModelWriter(sweep, equations, plan).write();
}

}  // namespace episweep
