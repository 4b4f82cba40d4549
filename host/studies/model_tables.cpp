#include "host/studies/model_tables.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "host/analysis/equilibria.hpp"
#include "host/analysis/reproduction.hpp"
#include "host/engine/transform.hpp"
#include "host/store/status.hpp"
#include "host/studies/single_row.hpp"
#include "host/studies/state_lines.hpp"

namespace episweep {
namespace {

Names with_equilibrium_headings(Names headings, const StateLines& states) {
  headings.insert(headings.end(), {"kind", "stable", "max_real_eigenvalue"});
  headings.insert(headings.end(), states.headings.begin(), states.headings.end());
  return headings;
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

Table series_table(const Sweep& sweep, std::size_t order, const Context& context) {
  const std::size_t computed = std::max<std::size_t>(order, 1);
  const std::vector<double> terms = transform_at_start(sweep, static_cast<int>(computed), context);
  const std::size_t width = bytes_of(sweep.solver.precision);
  Names headings = sweep.model->states();
  headings.insert(headings.begin(), "k");
  return {headings, [=, &context](TableSink& out) {
            bool finite = true;
            for (std::size_t k = 0; k <= order; ++k) {
              out.number(static_cast<double>(k));
              for (std::size_t place = k; place < terms.size(); place += computed + 1) {
                out.number_of_width(terms[place] + 0.0, width);
                finite = finite && std::isfinite(terms[place]);
              }
            }
            out.finish();
            if (!finite) {
              context.warn("some coefficients overflow or do not exist, as for x^1.5 at x = 0");
            }
          }};
}

Table comparison_table(const Sweep& sweep, const std::vector<Solver>& solvers,
                       const Context& context) {
  const std::vector<Comparison> found = compare_solvers(sweep, solvers, context);
  return {{"method", "step", "max_error", "min_state", "status"}, [found, solvers](TableSink& out) {
            for (std::size_t i = 0; i < solvers.size(); ++i) {
              out.text(solvers[i].method->name);
              out.number(solvers[i].step.value_or(0));
              out.number(found[i].max_error);
              out.number(found[i].min_state);
              out.text(status_name(found[i].status));
            }
            out.finish();
          }};
}

Table r0_table(const std::shared_ptr<const Model>& model, const Assignments& settings, double start,
               const std::optional<Syntax>& period, std::size_t most_entries,
               const Context& context) {
  const Reproduction found =
      find_reproduction(model, settings, start, period, most_entries, context);
  return {{"name", "value"}, [found, &context](TableSink& out) {
            out.text("R0");
            out.number(found.r0);
            for (const auto& [name, index] : found.indices) {
              out.text(name);
              out.number(index);
            }
            out.finish();
            context.warn_of_each(found.warnings);
            if (!found.note.empty()) {
              context.caveat(found.note);
            }
          }};
}

Table equilibria_table(const Model& model, const Assignments& settings, double start, bool by_group,
                       const Context& context) {
  const Equilibria equilibria = find_equilibria(model, settings, start);
  const StateLines states = by_group ? lines_by_group(model) : one_line(model);
  return {with_equilibrium_headings({}, states), [equilibria, states, &context](TableSink& out) {
            for (const Equilibrium& state : equilibria.found) {
              for (const StateLines::Line& line : states.lines) {
                write_equilibrium(out, state, line);
              }
            }
            out.finish();
            context.warn_of_each(equilibria.warnings);
            for (const std::string& remark : equilibria.remarks) {
              context.note(remark);
            }
          }};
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
    context.warn_of_each(diagram.warnings);
    context.note(joined(diagram.findings, "\n"));
    if (!diagram.needed.empty()) {
      context.caveat(diagram.needed);
    }
    for (const std::string& remark : diagram.remarks) {
      context.note(remark);
    }
  };
  return {with_equilibrium_headings(headings, states), write};
}

}  // namespace episweep
