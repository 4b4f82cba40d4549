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
               std::size_t most_entries, const Context& context) {
  const Reproduction found = find_reproduction(model, settings, start, most_entries, context);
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
              context.note(found.note);
            }
          }};
}

Table equilibria_table(const Model& model, const Assignments& settings, double start, bool by_group,
                       const Context& context) {
  const Equilibria equilibria = find_equilibria(model, settings, start);
  const StateLines states = by_group ? lines_by_group(model) : one_line(model);
  Names headings{"kind", "stable", "max_real_eigenvalue"};
  headings.insert(headings.end(), states.headings.begin(), states.headings.end());
  return {headings, [equilibria, states, &context](TableSink& out) {
            for (const Equilibrium& state : equilibria.found) {
              for (const StateLines::Line& line : states.lines) {
                out.text(state.endemic ? "endemic" : "disease_free");
                out.text(state.max_real_eigenvalue < 0 ? "true" : "false");
                out.number(state.max_real_eigenvalue);
                out.texts(line.labels);
                for (const auto place : line.states) {
                  place ? out.number(state.states[*place]) : out.text("");
                }
              }
            }
            out.finish();
            for (const std::string& remark : equilibria.remarks) {
              context.note(remark);
            }
          }};
}

}  // namespace episweep
