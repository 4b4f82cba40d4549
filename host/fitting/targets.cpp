#include "host/fitting/targets.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/fitting/marginal.hpp"
#include "host/model/algebra/derivative.hpp"

namespace episweep {
namespace {

/// In the log likelihood, for each width by which a range is missed. It outweighs any data.
constexpr double guiding_slope = 1e15;

/// A normal target is missed if the posterior's median is further from it than this many sd.
constexpr double furthest_score = 3;

}  // namespace

Targets::Targets(const Sweep& fit, const Context& context)
    : fit_(fit),
      targets_(fit.fit->targets),
      engine_(std::make_shared<const LoweredProblem>(targets_of(*fit.fit, fit.problem)),
              Workload::of_search(fit.design.rows()), context) {}

Solutions Targets::solve(std::span<const double> values, std::size_t rows, const Context& context,
                         const SolveOptions& options) const {
  // Rows that have no value count as impossible, and the sampler tells of those that matter.
  Context quiet = context;
  quiet.on_diagnostic = nullptr;
  return engine_.solve(values, rows, quiet, options);
}

double Targets::log_likelihood(const Solutions& solved, std::size_t row, bool is_guiding) const {
  double sum = 0;
  for (std::size_t i = 0; i < targets_.size(); ++i) {
    const FitTarget& target = targets_[i];
    const double value = solved.outputs[i][row];
    if (std::isnan(value)) {
      return value;
    }
    if (!target.is_range()) {
      const double score = (value - target.mean) / target.sd;
      sum -= score * score / 2 + std::log(target.sd * std::sqrt(2 * std::numbers::pi));
    } else if (const double miss = target.miss(value); miss > 0) {
      sum -= is_guiding ? guiding_slope * miss : HUGE_VAL;
    }
  }
  return sum;
}

void Targets::check_reached(const Solutions& solved) const {
  const auto miss_of = [&](std::size_t target, std::size_t row) {
    const double value = solved.outputs[target][row];
    return std::isnan(value) ? HUGE_VAL
                             : (targets_[target].is_range() ? targets_[target].miss(value) : 0);
  };
  const std::size_t nearest =
      std::ranges::min(first_indices(solved.status.size()), {}, [&](std::size_t row) {
        double sum = 0;
        for (std::size_t i = 0; i < targets_.size(); ++i) {
          sum += std::min(miss_of(i, row), 1e100);
        }
        return sum;
      });
  Names missed;
  for (std::size_t i = 0; i < targets_.size(); ++i) {
    if (miss_of(i, nearest) > 0) {
      missed.push_back(fmt::format("'{}' at {}, where the target is {}", targets_[i].name,
                                   readable(solved.outputs[i][nearest]), targets_[i].text()));
    }
  }
  if (!missed.empty()) {
    throw InputError(
        "no values from the priors were found that meet every target. The nearest have " +
        joined(missed, "; and ") + ". Widen the priors or the targets, and check their units");
  }
}

void Targets::check_draws(std::span<const double> values, std::size_t rows,
                          const Context& context) const {
  const Solutions solved = solve(values, rows, context);
  engine_.audit(values, solved, context);
  Sweep of_targets = fit_;
  of_targets.problem = engine_.compiled->problem();
  tell_of_system(of_targets, engine_.compiled->lowered().system, context);
  for (std::size_t i = 0; i < targets_.size(); ++i) {
    const FitTarget& target = targets_[i];
    const Marginal found = marginal_of(solved.outputs[i]);
    const std::string comparison = fmt::format(
        "'{}' is {} ({} to {}), where the target is {}", target.name, readable(found.median),
        readable(found.low), readable(found.high), target.text());
    if (!target.is_range() && std::abs(found.median - target.mean) > furthest_score * target.sd) {
      context.warn(Concern::fit, "the model misses a target: " + comparison +
                                     ". Widen the priors, or check it against the other targets");
    } else {
      context.note(comparison);
    }
  }
}

}  // namespace episweep
