#include "host/run/audit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "host/backend/cpu/compiler.hpp"
#include "host/model/algebra/evaluator.hpp"
#include "host/support/options.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A reference row costs up to about 50 ordinary ones, so this share stays near 1% of a run.
constexpr std::uint64_t rows_an_audited_row = 5000;
constexpr std::uint64_t least_audited = 32;
constexpr std::uint64_t most_audited = 256;

RowSolution stored_row(const ResultFile& results, std::uint64_t row) {
  const Description& description = results.description();
  RowSolution solution;
  for (std::size_t column = 0; column < description.columns.size(); ++column) {
    const Column& about = description.columns[column];
    const std::vector<double> values = results.read(column, description.values_of(about, {row, 1}));
    if (about.role == Role::status) {
      solution.status = static_cast<kernel::Status>(values[0]);
    } else if (about.role == Role::output || about.role == Role::trajectory) {
      auto& list = about.role == Role::output ? solution.outputs : solution.trajectories;
      list.insert(list.end(), values.begin(), values.end());
    }
  }
  return solution;
}

/// A difference above this earns a warning.
double audit_threshold(const Solver& solver) {
  return solver.is_random() ? 1e-6 : std::clamp(1000 * solver.rtol, 1e-9, 1e-3);
}

}  // namespace

std::vector<std::uint64_t> rows_to_audit(RowRange rows) {
  const std::uint64_t count = std::min(
      rows.count, std::clamp(rows.count / rows_an_audited_row, least_audited, most_audited));
  std::vector<std::uint64_t> picked;
  for (std::uint64_t i = 0; i < count; ++i) {
    const std::uint64_t from = rows.count * i / count;
    const std::uint64_t width = rows.count * (i + 1) / count - from;
    const std::uint64_t inside = i + 1 == count ? width - 1 : kernel::keyed(0, i) % width;
    picked.push_back(rows.first + from + (i == 0 ? 0 : inside));
  }
  return picked;
}

std::vector<RowSolution> stored_rows(const ResultFile& results,
                                     std::span<const std::uint64_t> rows) {
  std::vector<RowSolution> all(rows.size());
  std::ranges::transform(rows, all.begin(),
                         [&](std::uint64_t row) { return stored_row(results, row); });
  return all;
}

bool comes_from_solving(const Problem& problem, const System& system, NodeId node) {
  return std::ranges::any_of(system.graph.needed_by(NodeIds{node}), [&](NodeId id) {
    const Node part = system.graph[id];
    const bool is_from_engine = part.op == Op::input && part.index >= problem.inputs.size();
    return is_from_engine || part.op == Op::state || part.op == Op::peak || part.op == Op::when ||
           part.op == Op::probe || part.op == Op::resting;
  });
}

Problem reference_problem(const Problem& problem) {
  Problem reference = problem;
  // It shares no beginning, and so checks that too.
  reference.fork.reset();
  reference.is_summed = false;
  if (problem.solver.is_random()) {
    reference.solver.is_plain = true;
    return reference;
  }
  reference.solver = Solver{};
  reference.solver.order = 20;
  reference.solver.mixed = false;
  reference.solver.rtol = std::clamp(problem.solver.rtol * 1e-4, 1e-15, 1e-12);
  reference.solver.relative = problem.solver.relative;
  reference.solver.atol = problem.solver.relative ? problem.solver.atol * 1e-4
                                                  : std::min(problem.solver.atol * 1e-6, 1e-50);
  if (problem.solver.method->has(Method::Need::stage_values)) {
    // These serve rows that MS-DTM cannot solve, and their low orders cannot afford that atol.
    reference.solver.method = &method_named("auto");
    if (!problem.solver.relative) {
      reference.solver.atol = std::max(problem.solver.atol * 1e-12, 1e-280);
    }
  }
  reference.solver.max_steps =
      std::clamp<std::int64_t>(4 * problem.solver.max_steps, 1'000'000, limits::steps);
  return reference;
}

void AuditResult::add(const AuditResult& other) {
  record.rows += other.record.rows;
  if (other.record.difference > record.difference) {
    record.difference = other.record.difference;
    quantity = other.quantity;
    record.advice = other.record.advice != Advice::none ? other.record.advice : record.advice;
  }
  record.advice = record.advice == Advice::none ? other.record.advice : record.advice;
}

Auditor::Auditor(std::shared_ptr<const LoweredProblem> audited, const Context& context)
    : reference_(reference_problem(audited->problem), {}, context.on_cpu()),
      audited_(std::move(audited)),
      context_(context.on_cpu()),
      audited_max_step_(runtime_settings(*audited_, audited_->problem.solver).max_step),
      reference_solver_(reference_.problem().solver) {
  context_.on_diagnostic = nullptr;  // the rows' own solving has given them
  // No simple fraction of the run's, so that the two do not step over a pulse in the same places.
  // A random row's path depends on it.
  reference_solver_.max_step = audited_max_step_ * (reference_solver_.is_random() ? 1 : 0.2763);
  for (const NodeIds* nodes : {&audited_->system.outputs, &audited_->system.saved}) {
    for (const NodeId node : *nodes) {
      const std::size_t place = is_solved_.size();
      const bool is_of_target =
          nodes == &audited_->system.outputs && audited_->problem.outputs[place].formula;
      is_solved_.push_back(!is_of_target &&
                           comes_from_solving(audited_->problem, audited_->system, node));
    }
  }
}

bool Auditor::could_differ(const RowSolution& solved) const {
  const std::size_t outputs = audited_->system.outputs.size();
  const auto is_compared = [&](std::size_t column, double value) {
    // A likelihood has no node of its own.
    return std::isfinite(value) && (column >= is_solved_.size() || is_solved_[column]);
  };
  for (std::size_t j = 0; j < solved.outputs.size(); ++j) {
    if (is_compared(j < outputs ? j : is_solved_.size(), solved.outputs[j])) {
      return true;
    }
  }
  for (std::size_t i = 0; i < solved.trajectories.size(); ++i) {
    if (is_compared(outputs + i / audited_->problem.times.size(), solved.trajectories[i])) {
      return true;
    }
  }
  return false;
}

std::vector<RowSolution> Auditor::solve_with(const Solver& solver,
                                             std::span<const RowInputs> rows) {
  return reference_.solve_rows(rows, context_, {.solver = solver, .allow_negative = true});
}

std::vector<RowSolution> Auditor::reference(std::span<const RowInputs> rows) {
  std::vector<RowSolution> solutions = solve_with(reference_solver_, rows);
  const auto failed = [](const RowSolution& solution) { return solution.status != kernel::ok; };
  if (std::ranges::any_of(solutions, failed)) {
    // Rounding noise in a state that stays near zero can defeat so small an atol.
    Solver milder = reference_solver_;
    milder.atol = audited_->problem.solver.atol * 1e-4;
    milder.relative = false;
    const std::vector<RowSolution> again = solve_with(milder, rows);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      solutions[i] = failed(solutions[i]) ? again[i] : solutions[i];
    }
  }
  return solutions;
}

std::pair<double, std::string> Auditor::difference(const RowInputs& row, const RowSolution& a,
                                                   const RowSolution& b) const {
  // If all states start far below that size, atol is wrong for the model's units, and no excuse.
  double scale = 0;
  for (const double value :
       Evaluator(audited_->system.graph, audited_->system.initial_values)(row)) {
    scale = std::max(scale, std::abs(value));
  }
  const Solver& solver = audited_->problem.solver;
  const double floor =
      solver.is_random() ? 1e-3 : std::min(solver.atol / solver.rtol, scale > 0 ? scale : 1.0);

  std::pair<double, std::string> largest{0, ""};
  const auto compare = [&](double x, double y, const std::string& name) {
    if (x != y && !(std::isnan(x) && std::isnan(y))) {
      const double gap = std::abs(x - y) / (std::abs(y) + floor);
      if (!(gap <= largest.first)) {
        largest = {std::isnan(gap) ? infinity : gap, name};
      }
    }
  };
  for (std::size_t j = 0; j < a.outputs.size(); ++j) {
    // Whether an equilibrium is known well enough to be given depends on the tolerance.
    const bool is_withheld =
        std::isnan(a.outputs[j] + b.outputs[j]) && audited_->system.may_be_withheld(j);
    // A target's margin may be near zero, and is no less right than the outputs that it is of.
    if (!is_withheld && !audited_->problem.outputs[j].formula) {
      compare(a.outputs[j], b.outputs[j], audited_->problem.outputs[j].name);
    }
  }
  for (std::size_t i = 0; i < a.trajectories.size(); ++i) {
    compare(a.trajectories[i], b.trajectories[i],
            audited_->problem.trajectories[i / audited_->problem.times.size()].name);
  }
  return largest;
}

/// Loosens one of the reference's settings at a time to the run's, to see which does the harm.
Advice Auditor::diagnose(const RowInputs& row, const RowSolution& solved, const RowSolution& exact,
                         Target target) {
  const Solver& own = audited_->problem.solver;
  const double threshold = audit_threshold(own);
  if (target == Target::cuda && find_compiler()) {
    const RowSolution on_cpu =
        CompiledProblem(audited_, {}, context_).solve_rows(std::span(&row, 1), context_)[0];
    if (difference(row, on_cpu, exact).first < difference(row, solved, exact).first / 1000) {
      return Advice::backend;
    }
  }
  if (own.is_random()) {
    return Advice::path;
  }
  if (!own.adaptive()) {
    return Advice::step;
  }
  const auto is_harmed_by = [&](const Solver& loosened) {
    return difference(row, solve_with(loosened, std::span(&row, 1))[0], exact).first >
           threshold / 100;
  };
  Solver loosened = reference_solver_;
  loosened.max_step = audited_max_step_;
  if (is_harmed_by(loosened)) {
    return Advice::max_step;
  }
  loosened.atol = own.atol;
  if (!own.relative && is_harmed_by(loosened)) {
    return Advice::atol;
  }
  return own.precision == Precision::float32 ? Advice::precision : Advice::rtol;
}

AuditResult Auditor::check(std::span<const RowInputs> rows, std::span<const RowSolution> solved,
                           Target target) {
  const std::vector<RowSolution> exact = reference(rows);
  AuditResult result;
  std::size_t worst = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (exact[i].status != kernel::ok) {
      result.record.advice = Advice::unconfirmed;
      continue;
    }
    const auto [gap, quantity] = difference(rows[i], solved[i], exact[i]);
    result.record.rows += gap > 0 || could_differ(solved[i]) ? 1U : 0U;
    if (gap > result.record.difference) {
      result.record.difference = gap;
      result.quantity = quantity;
      worst = i;
    }
  }
  if (result.record.difference > audit_threshold(audited_->problem.solver)) {
    result.record.advice = diagnose(rows[worst], solved[worst], exact[worst], target);
  }
  return result;
}

AuditResult Auditor::check(const Description& description, const RowsAt& rows_at,
                           const Draws& draws, Target target) {
  const std::size_t at_once = std::min<std::uint64_t>(description.block_rows, most_audited);
  const std::vector<std::uint64_t> picked = rows_to_audit(description.own_rows());
  AuditResult result;
  for (std::size_t first = 0; first < picked.size(); first += at_once) {
    std::vector<RowInputs> rows;
    std::vector<RowSolution> solved;
    std::size_t next = first;
    for (RowSolution& solution :
         rows_at(std::span(picked).subspan(first, std::min(at_once, picked.size() - first)))) {
      if (const std::uint64_t row = picked[next++]; solution.status == kernel::ok) {
        solved.push_back(std::move(solution));
        rows.push_back(draws.row(row));
      }
    }
    if (!rows.empty()) {
      result.add(check(rows, solved, target));
    }
  }
  return result;
}

std::string audit_warning(const AuditRecord& record, const std::string& quantity) {
  const auto found = [&](const std::string& remedy) {
    return fmt::format(
        "the audit found {} off by {:.2g} (relative) from a far more accurate solution; {}",
        quantity.empty() ? "a result" : "'" + quantity + "'", record.difference, remedy);
  };
  switch (record.advice) {
    case Advice::unconfirmed:
      return "the audit could not solve some of its rows accurately, so their numbers are "
             "unconfirmed; the equations may be singular or stiff there. Compare with a run at "
             "another step or rtol";
    case Advice::step:
      return found("take a shorter step (and in float32, try precision = \"float64\")");
    case Advice::precision:
      return found("use precision = \"float64\", or a lower rtol");
    case Advice::atol:
      return found("lower or remove atol, as some state that matters falls below it");
    case Advice::max_step:
      return found("set a shorter max_step, as the steps pass over something brief");
    case Advice::rtol:
      return found("lower rtol, unless the quantity is ill-defined, like the time of a flat peak");
    case Advice::path:
      return fmt::format(
          "the audit's plain reference took another path from the same random numbers, and {} "
          "differs by {:.2g} (relative). "
          "A rounding can do that to a rare row, with no harm to the law; if another seed gives "
          "this too, please report it",
          quantity.empty() ? "a result" : "'" + quantity + "'", record.difference);
    case Advice::backend:
      return found(
          "the CPU does far better at the same settings: check the GPU with `episweep doctor`, or "
          "use " +
          option("backend", "cpu"));
    case Advice::not_audited:
    case Advice::none:
      break;
  }
  return "";
}

void warn_of(const AuditResult& audit, const Context& context) {
  const std::map<std::string, double> values{{"rows", audit.record.rows},
                                             {"difference", audit.record.difference}};
  context.tell({{Concern::audit, audit_warning(audit.record, audit.quantity), values}});
}

}  // namespace episweep
