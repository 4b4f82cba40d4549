#include "host/fitting/posterior.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace episweep {
namespace {

constexpr double rough_tolerance = 1e-5;

/// So few rows are solved sooner than another thread can wake.
constexpr std::size_t brief_rows = 16;

/// An error of this much in the log likelihood moves a weight by 2%.
constexpr double harmless_error = 0.02;

}  // namespace

Particles Particles::chosen(const Places& rows) const {
  Particles some{places(rows, everything), log_prior(rows), log_likelihood(rows), {}};
  for (const Place row : rows) {
    some.status.push_back(status[static_cast<std::size_t>(row)]);
  }
  return some;
}

void Particles::take(Place row, const Particles& others) {
  places.row(row) = others.places.row(row);
  log_prior[row] = others.log_prior[row];
  log_likelihood[row] = others.log_likelihood[row];
  status[static_cast<std::size_t>(row)] = others.status[static_cast<std::size_t>(row)];
}

void Particles::append(const Particles& others) {
  const Place all = size() + others.size();
  places.conservativeResize(all, others.places.cols());
  log_prior.conservativeResize(all);
  log_likelihood.conservativeResize(all);
  places.bottomRows(others.size()) = others.places;
  log_prior.tail(others.size()) = others.log_prior;
  log_likelihood.tail(others.size()) = others.log_likelihood;
  status.insert(status.end(), others.status.begin(), others.status.end());
}

Posterior::Posterior(const Sweep& fit, const Context& context)
    : Prior(fit.design.sampling->varied),
      fit_(fit),
      rough_(fit.problem.solver),
      brief_(fit.problem.solver) {
  if (!fit.fit->streams.empty()) {
    engine_ = std::make_unique<AuditedProblem>(
        std::make_shared<const LoweredProblem>(likelihood_of(fit.fit, fit.problem)),
        Workload::of_search(fit.design.rows()), context);
  }
  if (!fit.fit->targets.empty()) {
    targets_ = std::make_unique<Targets>(fit, context);
  }
  brief_.max_steps = std::min<decltype(brief_.max_steps)>(brief_.max_steps, 20'000);
  rough_.rtol = std::max(rough_.rtol, rough_tolerance);
}

Particles Posterior::at(Matrix places, const Context& context, Care care) const {
  Particles points = likelihood_at(std::move(places), context, care);
  points.log_prior = log_prior_at(points.places);
  return points;
}

Particles Posterior::likelihood_at(Matrix places, const Context& context, Care care) const {
  const Place rows = places.rows();
  const std::vector<double> values = values_of(places);
  Particles points{std::move(places), Vector::Zero(rows), Vector::Zero(rows),
                   std::vector(static_cast<std::size_t>(rows), kernel::ok)};
  const std::size_t count = points.status.size();
  const SolveOptions options{.solver = care == Care::full
                                           ? std::nullopt
                                           : std::optional(care == Care::rough ? rough_ : brief_),
                             .is_brief = count <= brief_rows};
  const auto add = [&](const Solutions& solved, const auto& log_likelihood_of) {
    for (std::size_t row = 0; row < count; ++row) {
      const double value = log_likelihood_of(row);
      const bool is_defined = value < HUGE_VAL;
      points.log_likelihood[static_cast<Place>(row)] += is_defined ? value : -HUGE_VAL;
      if (!is_defined) {
        points.status[row] =
            solved.status[row] == kernel::ok ? kernel::not_finite : solved.status[row];
      }
    }
  };
  if (engine_) {
    const Solutions solved = engine_->solve(values, count, context, options);
    add(solved, [&](std::size_t row) { return solved.outputs[0][row]; });
  }
  if (targets_) {
    const Solutions solved = targets_->solve(values, count, context, options);
    add(solved, [&](std::size_t row) {
      return targets_->log_likelihood(solved, row, care == Care::rough);
    });
  }
  return points;
}

void Posterior::check_reached(const Matrix& places, const Context& context) const {
  if (targets_) {
    targets_->check_reached(
        targets_->solve(values_of(places), static_cast<std::size_t>(places.rows()), context));
  }
}

Solutions Posterior::in_detail(const Matrix& places, const Context& context) const {
  const std::vector<double> values = values_of(places);
  const auto rows = static_cast<std::uint64_t>(places.rows());
  return engine_->compiled->solve(RowSource::of_columns(values, rows), {0, rows}, context);
}

std::string Posterior::audit(const Matrix& places, const Context& context) const {
  if (!engine_) {
    return "";
  }
  const std::vector<std::uint64_t> picked =
      rows_to_audit({0, static_cast<std::uint64_t>(places.rows())});
  const std::vector<double> values =
      values_of(places(Places(picked.begin(), picked.end()), everything));
  const std::vector<double> own = engine_->solve(values, picked.size(), context).outputs[0];
  std::vector<RowInputs> rows(picked.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows[row] = row_of(values, rows.size(), row);
  }
  double worst = 0;
  std::size_t row = 0;
  for (const RowSolution& exact : engine_->auditor->reference(rows)) {
    if (exact.status != kernel::ok) {
      return audit_warning({.advice = Advice::unconfirmed});
    }
    worst = std::max(worst, std::abs(exact.outputs[0] - own[row++]));
  }
  return worst <= harmless_error
             ? ""
             : fmt::format(
                   "the audit found the log likelihood off by {:.2g} from that of a far more "
                   "accurate solution; in [solver], {}",
                   worst,
                   rough_.adaptive() ? "lower rtol, and remove any atol" : "take a shorter step");
}

}  // namespace episweep
