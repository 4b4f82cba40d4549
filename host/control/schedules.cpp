#include "host/control/schedules.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/control/narrowing.hpp"
#include "host/problem/formulas.hpp"
#include "host/store/status.hpp"
#include "host/support/stopwatch.hpp"

namespace episweep {
namespace {

/// Steps end at the knots, so most are too short to gain from a higher one.
constexpr int order_of_the_search = 9;

constexpr double tolerance_of_the_objective = 1e-8;

constexpr std::size_t most_points_told = 20;
constexpr std::size_t most_switches_told = 8;

/// `and` takes the least margin, which has a corner where two are equal.
void add_margins(const Formula& margin, std::vector<Formula>& margins) {
  if (const Node node = (*margin.graph)[margin.root]; node.op == Op::minimum) {
    add_margins({margin.graph, node.a, margin.inputs}, margins);
    add_margins({margin.graph, node.b, margin.inputs}, margins);
  } else {
    margins.push_back(margin);
  }
}

/// The outputs keep their places, but those that the formulas do not need become 0.
void drop_idle_outputs(Problem& problem, const std::vector<Formula>& formulas) {
  std::vector<std::size_t> needed;
  for (const Formula& formula : formulas) {
    std::ranges::copy(formula.outputs(), std::back_inserter(needed));
  }
  std::vector<Output>& outputs = problem.outputs;
  for (std::size_t next = 0; next < needed.size(); ++next) {
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      if (has_name(outputs[needed[next]].expression, outputs[i].name) &&
          std::ranges::count(needed, i) == 0) {
        needed.push_back(i);
      }
    }
  }
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    if (std::ranges::count(needed, i) == 0) {
      outputs[i].expression = number_syntax(0, outputs[i].expression.span);
    }
  }
}

/// "scenario all, beta = 0.3: ", or nothing if there is one point.
std::string words_for(const Design& design, std::uint64_t point) {
  Names words;
  for (std::size_t axis = design.grid.size(); axis-- > 0; point /= design.grid[axis].rule.count) {
    words.insert(words.begin(),
                 fmt::format("{} = {:.6g}", design.grid[axis].name,
                             design.grid[axis].at(point % design.grid[axis].rule.count)));
  }
  words.insert(words.begin(), design.scenarios.empty() ? 0 : 1,
               design.scenarios.empty() ? "" : "scenario " + design.scenarios[point].name);
  return words.empty() ? "" : joined(words) + ": ";
}

std::string doubt_of(const BestSchedule& best, const ControlProblem& problem) {
  if (best.status != kernel::ok) {
    const auto [name, advice] = status_text(best.status);
    return fmt::format("no schedule was found, as the model or its derivatives end as {}: {}", name,
                       advice);
  }
  const std::string share =
      problem.samples.size() > 1
          ? fmt::format(", and meets it in {:.3g}% of the samples", 100 * best.share_met)
          : "";
  if (best.verdict == Verdict::infeasible) {
    return fmt::format(
        "no start led to a schedule that meets the target. The result has the nearest{}; ease the "
        "target, or widen the controls' bounds",
        share);
  }
  if (best.verdict == Verdict::not_converged) {
    return fmt::format(
        "the search has not converged. The result has its last schedule, which {}. A cost in the "
        "square of a control, or `every`, makes a problem easier",
        best.share_met < problem.probability ? "misses the target" : "may not be the best");
  }
  return "";
}

std::string switches_of(const Sweep& sweep, const BestSchedule& best) {
  Names parts;
  for (std::size_t i = 0; i < sweep.controls.size(); ++i) {
    const Curve& curve = best.schedule[i];
    Names jumps;
    for (std::size_t knot = 1; knot < curve.times.size(); ++knot) {
      if (curve.times[knot] == curve.times[knot - 1]) {
        jumps.push_back(fmt::format("to {:.6g} at t = {:.5g}", curve.values[knot],
                                    sweep.problem.start + curve.times[knot]));
      }
    }
    if (jumps.size() > most_switches_told) {
      jumps = {counted(jumps.size(), "time")};
    }
    parts.insert(parts.end(), jumps.empty() ? 0 : 1,
                 sweep.controls[i].name + " switches " + in_words(jumps, "and"));
  }
  return joined(parts, "; ");
}

/// Whether a comparison has a control itself on one side, so that a small move changes nothing.
bool compares_a_control(const Sweep& sweep, const Problem& asked) {
  const auto compares = [&](const Syntax& syntax, const auto& self) -> bool {
    const auto is_named = [&](const Control& control) { return has_name(syntax, control.name); };
    return syntax.kind == Syntax::Kind::comparison
               ? std::ranges::any_of(sweep.controls, is_named)
               : std::ranges::any_of(syntax.operands,
                                     [&](const Syntax& part) { return self(part, self); });
  };
  return std::ranges::any_of(
      asked.outputs, [&](const Output& output) { return compares(output.expression, compares); });
}

/// The objective comes from a last solution, with true jumps and a far tighter tolerance.
void confirm(BestSchedule& best, const ControlProblem& problem) {
  const Assessment exact = assess(problem, best.schedule, {}, tolerance_of_the_objective);
  if (exact.status == kernel::ok) {
    best.doubt = std::max(best.doubt, std::abs(exact.objective - best.objective / problem.unit));
    best.objective = exact.objective * problem.unit;
    const bool is_sound = best.doubt <= most_doubt && exact.miss <= tolerance_of_the_objective;
    best.verdict = best.verdict == Verdict::ok && !is_sound ? Verdict::not_converged : best.verdict;
  }
}

}  // namespace

std::string_view name_of(Verdict verdict) {
  return std::array{"ok", "not_converged", "infeasible"}.at(static_cast<std::size_t>(verdict));
}

Problem control_problem(const Sweep& sweep, const ControlOptions& options) {
  if (sweep.controls.empty()) {
    throw InputError(
        "'" + sweep.source->name +
        "' has no [controls]; `episweep models malaria-schedules` prints a sweep to start from");
  }
  Problem problem = sweep.problem;
  FormulaReader reader(problem, true);
  std::vector<Formula> formulas{reader.number(options.objective)};
  if (!formulas[0].uses_outputs()) {
    options.objective.fail("this does not depend on the solution, so all schedules are alike",
                           "name an output, or write one such as \"integral(I + 50*u^2)\"");
  }
  for (const Goal& goal : options.target ? reader.goals(*options.target) : std::vector<Goal>{}) {
    add_margins(goal.margin, formulas);
  }
  drop_idle_outputs(problem, formulas);
  for (const Formula& formula : formulas) {
    problem.outputs.push_back({.name = &formula == formulas.data() ? "(objective)" : "(margin)",
                               .formula = std::make_shared<const Formula>(formula)});
  }
  problem.solver.order = problem.solver.order.value_or(order_of_the_search);
  return problem;
}

Schedules find_schedules(const Sweep& sweep, const ControlOptions& options,
                         const Context& context) {
  const Design& design = sweep.design;
  const Problem asked = control_problem(sweep, options);
  const auto margins =
      static_cast<std::size_t>(std::ranges::count(asked.outputs, "(margin)", &Output::name));
  Gradients gradients(asked, {}, design.samples(), context);
  const Draws draws(design);
  const Stopwatch stopwatch;
  Progress progress{.stage = "searching"};
  const auto on_solved = [&](std::size_t solutions) {
    progress.solved += solutions;
    context.report_now_and_then(progress, stopwatch.seconds());
  };
  Schedules found;
  for (std::uint64_t point = 0; point < design.points(); ++point) {
    progress.share = static_cast<double>(point) / static_cast<double>(design.points());
    ControlProblem problem{gradients,
                           sweep.controls,
                           {},
                           {},
                           asked.outputs.size() - margins - 1,
                           margins,
                           options.probability,
                           asked.span(),
                           1,
                           {},
                           context,
                           on_solved};
    for (const Control& control : sweep.controls) {
      problem.is_free.push_back(!held_value(sweep, point, control));
    }
    for (std::uint64_t sample = 0; sample < design.samples(); ++sample) {
      follow_first_paths(
          asked, problem.samples.emplace_back(draws.row(point * design.samples() + sample)));
    }
    BestSchedule& best =
        found.best.emplace_back(best_within_any_bounds(problem, idle_schedule(sweep, point)));
    if (best.status == kernel::ok) {
      confirm(best, problem);
    }
    const std::string place = words_for(design, point);
    if (const std::string doubt = doubt_of(best, problem); !doubt.empty()) {
      found.doubts.push_back({Concern::control, place + doubt});
    } else if (best.rival) {
      found.doubts.push_back(
          {Concern::control,
           fmt::format("{}another start led to another optimum, with the objective {:.6g}, so "
                       "there may be a better one that none reached",
                       place, *best.rival),
           {},
           true});
    }
    if (const std::string switches = switches_of(sweep, best);
        !switches.empty() && point < most_points_told) {
      context.note(place + switches);
    }
  }
  if (compares_a_control(sweep, asked)) {
    found.doubts.push_back(
        {Concern::control,
         "the objective or the target compares a control with a threshold, which gives the search "
         "no direction, so a far better schedule may exist; bound the control's integral instead"});
  }
  context.report_end(progress);
  context.note(fmt::format("searched for {} in {:.3g} s, with {}",
                           counted(design.points(), "schedule"), stopwatch.seconds(),
                           counted(progress.solved, "gradient")));
  return found;
}

}  // namespace episweep
