#include "host/sweep/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <ranges>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "host/design/draws.hpp"
#include "host/problem/discounting.hpp"
#include "host/problem/r0_checks.hpp"
#include "host/support/options.hpp"
#include "host/sweep/fitted_with.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {

namespace {

/// A value that only feeds the default of another parameter does nothing once that has its own.
Names warnings_of_idle_values(const Sweep& sweep) {
  const Model& model = *sweep.problem.model;
  Names given = sweep.problem.input_names();
  std::ranges::copy(std::views::keys(sweep.problem.fixed), std::back_inserter(given));
  std::erase_if(given, [&](const std::string& name) { return model.find(name) == nullptr; });
  const auto is_derived = [&](const std::string& name) {
    const auto is_always_set = [&](const Input& input) {
      return input.name == name && !input.is_optional;
    };
    return model.at(name).value.kind != Syntax::Kind::number &&
           (sweep.problem.fixed.contains(name) ||
            std::ranges::any_of(sweep.problem.inputs, is_always_set));
  };
  if (given.size() < 2 || std::ranges::none_of(given, is_derived)) {
    return {};
  }
  Graph graph;
  Binding binding(model, graph, sweep.problem.start);
  for (std::size_t i = 0; i < given.size(); ++i) {
    binding.set(given[i], graph.leaf(Op::input, i),
                model.at(given[i]).value.kind != Syntax::Kind::number && !is_derived(given[i]));
  }
  const auto names_in = [&](const NodeIds& nodes) {
    std::set<std::string> names;
    for (const NodeId id : graph.needed_by(nodes)) {
      graph[id].op == Op::input ? void(names.insert(given[graph[id].index])) : void();
    }
    return names;
  };
  std::set<std::string> known = names_in(nodes_of_motion(binding));
  Names warnings;
  for (const std::string& name : given) {
    for (const std::string& idle :
         is_derived(name) ? names_in({binding.lower(model.at(name).value, Scope::start)})
                          : std::set<std::string>{}) {
      if (known.insert(idle).second && warnings.size() < 3) {
        warnings.push_back(
            fmt::format("'{0}' has no effect on the solution: it acts through the default of "
                        "'{1}', and the sweep gives '{1}' values of its own",
                        idle, name));
      }
    }
  }
  return warnings;
}

}  // namespace

std::vector<Goal> goals_of(const Sweep& sweep, const Span& target) {
  Problem problem = sweep.problem;
  FormulaReader reader(problem, false);
  std::vector<Goal> goals = reader.goals(target);
  std::size_t place = 0;
  for (const Span& text : sweep.store.targets) {
    for (const Goal& listed : reader.goals(text)) {
      for (Goal& goal : goals) {
        goal.listed = goal.margin.root == listed.margin.root ? place : goal.listed;
      }
      ++place;
    }
  }
  return goals;
}

std::vector<std::pair<std::string, Goal>> listed_goals(const Sweep& sweep) {
  Problem problem = sweep.problem;
  std::vector<std::pair<std::string, Goal>> all;
  for (const Span& text : sweep.store.targets) {
    for (Goal& goal : FormulaReader(problem, false).goals(text)) {
      const std::string labels = goal.labels.empty() ? "" : " [" + joined(goal.labels) + "]";
      all.emplace_back(std::string(trimmed(text.text())) + labels, std::move(goal));
    }
  }
  return all;
}

std::pair<std::string, double> read_assignment(const Model& model, const std::string& text) {
  const Span all = span_of(option("set"), text);
  const std::size_t equals = all.text().find('=');
  if (equals == std::string_view::npos) {
    all.fail("expected NAME=VALUE", "for example " + option("set", "beta=0.3"));
  }
  const Span name{all.source, 0, equals};
  const Span value{all.source, equals + 1, all.length - equals - 1};
  return {model.settable(name.text(), name).name,
          model.calendar().start ? number_or_date(value, model.calendar()) : constant_value(value)};
}

void tell_of_inputs(const Sweep& sweep, const Context& context) {
  context.warn_of_each(Concern::input, sweep.problem.solver.warnings);
  if (const auto& sampling = sweep.design.sampling) {
    context.warn_of_each(Concern::input, sampling->warnings);
    for (const Varied& varied : sampling->varied) {
      context.warn_of_each(Concern::input, Names(varied.warning.empty() ? 0 : 1, varied.warning));
    }
  }
  context.warn_of_each(Concern::input, sweep.problem.model->warnings());
  context.warn_of_each(Concern::input, warnings_of_idle_values(sweep));
  if (sweep.store.rows && !sweep.store.targets.empty()) {
    context.warn(Concern::input,
                 "`targets` has no effect while the rows are stored; add `rows = false`");
  }
  if (const auto& sampling = sweep.design.sampling;
      !sweep.store.rows && sampling && sampling->scheme == kernel::Scheme::morris) {
    context.warn(Concern::input, "Morris's effects need the rows; remove `rows = false`");
  }
  // A summary is about a thousand numbers.
  if (!sweep.store.rows && sweep.design.samples() < 1000) {
    context.warn(
        Concern::input,
        fmt::format("with {} at each point, the summaries take more room than the rows would; "
                    "`rows = false` is for many thousands",
                    counted(sweep.design.samples(), "sample")));
  }
  context.warn_of_each(Concern::fit, warnings_from_fit(sweep));
  tell_of_schedules(sweep, context);
}

void tell_of_system(const Sweep& sweep, const System& system, const Context& context) {
  // Each row costs the cube of the states.
  const std::uint64_t between = sweep.problem.model->states().size() < 50 ? 14 : 0;
  std::set<std::uint64_t> picked{0, sweep.design.rows() - 1};
  for (std::uint64_t i = 0; i < between; ++i) {
    picked.insert(kernel::keyed(1, i) % sweep.design.rows());
  }
  const Draws draws(sweep.design);
  std::vector<RowInputs> rows(picked.size());
  std::ranges::transform(picked, rows.begin(), [&](std::uint64_t row) { return draws.row(row); });
  context.tell(check_r0(sweep.problem, system, rows));
  context.warn_of_each(Concern::input, warnings_of_discounting(sweep.problem, system, rows));
}

}  // namespace episweep
