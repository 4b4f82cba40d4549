#include "host/studies/equilibria_tables.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "host/analysis/equilibria.hpp"
#include "host/studies/state_lines.hpp"
#include "host/sweep/axis.hpp"

namespace episweep {
namespace {

Table table_of_states(Names headings, const StateLines& states,
                      const std::function<void(TableSink&)>& write) {
  headings.insert(headings.end(), {"kind", "stable", "max_real_eigenvalue"});
  headings.insert(headings.end(), states.headings.begin(), states.headings.end());
  Table table{headings, write, states.types};
  table.types["stable"] = CellType::truth;
  return table;
}

void write_equilibrium(TableSink& out, const Equilibrium& state, const StateLines::Line& line) {
  out.text(state.endemic ? "endemic" : "disease_free");
  out.text(state.max_real_eigenvalue < 0 ? "true" : "false");
  out.number(state.max_real_eigenvalue);
  out.texts(line.labels);
  for (const auto place : line.states) {
    place ? out.number(state.states[*place]) : out.text("");
  }
}

}  // namespace

Table equilibria_table(const Model& model, const Assignments& settings, double start, bool by_group,
                       const Context& context) {
  const Equilibria equilibria = find_equilibria(model, settings, start);
  const StateLines states = by_group ? lines_by_group(model) : one_line(model);
  const auto write = [equilibria, states, &context](TableSink& out) {
    for (const Equilibrium& state : equilibria.found) {
      for (const StateLines::Line& line : states.lines) {
        write_equilibrium(out, state, line);
      }
    }
    out.finish();
    context.warn_of_each(Concern::study, equilibria.warnings);
    for (const std::string& remark : equilibria.remarks) {
      context.note(remark);
    }
  };
  return table_of_states({}, states, write);
}

Table branches_table(const Model& model, const Diagram& diagram, bool by_group,
                     const Context& context) {
  const StateLines states = by_group ? lines_by_group(model) : one_line(model);
  Names headings{diagram.range.name, "branch", "point"};
  headings.insert(headings.begin() + 1, diagram.has_r0 ? 1 : 0, "R0");
  const auto write = [&diagram, states, &context](TableSink& out) {
    for (std::size_t branch = 0; branch < diagram.branches.size(); ++branch) {
      for (const BranchPoint& point : diagram.branches[branch]) {
        for (const StateLines::Line& line :
             std::span(states.lines)
                 .first(point.kind == BranchPoint::Kind::junction ? 0 : states.lines.size())) {
          out.number(tidied(diagram.range.at(point.share)));
          if (diagram.has_r0) {
            out.number(point.r0);
          }
          out.count(branch);
          out.text(name_of(point.kind));
          write_equilibrium(out, point.equilibrium, line);
        }
      }
    }
    out.finish();
    context.warn_of_each(Concern::study, diagram.warnings);
    context.note(joined(diagram.findings, "\n"));
    if (!diagram.needed.empty()) {
      context.caveat(Concern::study, diagram.needed);
    }
    for (const std::string& remark : diagram.remarks) {
      context.note(remark);
    }
  };
  return table_of_states(headings, states, write);
}

}  // namespace episweep
