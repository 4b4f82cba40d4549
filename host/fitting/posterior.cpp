#include "host/fitting/posterior.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace episweep {
namespace {

/// The exponential of this is near the least and the greatest of float64.
constexpr double furthest_coordinate = 700;

constexpr double rough_tolerance = 1e-5;

/// An error of this much in the log likelihood moves a weight by 2%.
constexpr double harmless_error = 0.02;

struct Mapped {
  double value;
  double log_slope;
};

Mapped mapped(const Varied& prior, double coordinate) {
  const bool has_low = std::isfinite(prior.low);
  const bool has_high = std::isfinite(prior.high);
  if (has_low && has_high) {
    const double odds = std::exp(-std::abs(coordinate));
    const double part = (prior.high - prior.low) * odds / (1 + odds);
    return {coordinate < 0 ? prior.low + part : prior.high - part, std::log(part / (1 + odds))};
  }
  if (has_low || has_high) {
    return {has_low ? prior.low + std::exp(coordinate) : prior.high - std::exp(coordinate),
            coordinate};
  }
  return {coordinate, 0};
}

/// A vague prior may have much of its probability so near to a bound that float64 cannot tell the
/// values apart. Past this coordinate on each side, its log density is a straight line.
constexpr double edge_of(bool upper) { return upper ? 20 : -600; }

double log_density_at(const Varied& prior, double coordinate, const Mapped& own) {
  const bool upper = coordinate > 0;
  const double power = prior.powers.at(upper ? 1 : 0);
  const double beyond =
      power > 0 ? std::max(std::abs(coordinate) - std::abs(edge_of(upper)), 0.0) : 0;
  const auto [value, log_slope] = beyond > 0 ? mapped(prior, edge_of(upper)) : own;
  return prior.log_density(value) + log_slope - power * beyond;
}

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
    : priors_(fit.design.sampling->varied), rough_(fit.problem.solver), brief_(fit.problem.solver) {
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

double Posterior::value_of(Place unknown, double coordinate) const {
  return mapped(prior(unknown), coordinate).value;
}

double Posterior::coordinate_of(Place unknown, double value) const {
  const Varied& own = prior(unknown);
  if (!std::isfinite(own.low) && !std::isfinite(own.high)) {
    return value;
  }
  const double above = std::isfinite(own.low) ? std::log(std::max(value - own.low, 0.0)) : 0;
  const double below = std::isfinite(own.high) ? std::log(std::max(own.high - value, 0.0)) : 0;
  return std::clamp(std::isfinite(own.low) ? above - below : below, -furthest_coordinate,
                    furthest_coordinate);
}

std::vector<double> Posterior::values_of(const Matrix& places) const {
  std::vector<double> values;
  values.reserve(static_cast<std::size_t>(places.size()));
  for (Place unknown = 0; unknown < places.cols(); ++unknown) {
    for (const double coordinate : places.col(unknown)) {
      values.push_back(value_of(unknown, coordinate));
    }
  }
  return values;
}

Matrix Posterior::draw_from_prior(Place count, Random& random) const {
  Matrix places(count, unknowns());
  for (Place unknown = 0; unknown < places.cols(); ++unknown) {
    for (double& coordinate : places.col(unknown)) {
      coordinate = coordinate_of(unknown, prior(unknown).quantile(random.uniform()));
      const bool upper = coordinate > 0;
      const double power = prior(unknown).powers.at(upper ? 1 : 0);
      if (power > 0 && std::abs(coordinate) > std::abs(edge_of(upper))) {
        coordinate = edge_of(upper) + (upper ? -1 : 1) * std::log(random.uniform()) / power;
      }
    }
  }
  return places;
}

Particles Posterior::at(Matrix places, const Context& context, Care care) const {
  const Place rows = places.rows();
  Particles points{std::move(places), Vector::Zero(rows), Vector::Zero(rows),
                   std::vector(static_cast<std::size_t>(rows), kernel::ok)};
  std::vector<double> values;
  values.reserve(static_cast<std::size_t>(points.places.size()));
  for (Place unknown = 0; unknown < unknowns(); ++unknown) {
    const Varied& own = prior(unknown);
    for (Place row = 0; row < rows; ++row) {
      const Mapped there = mapped(own, points.places(row, unknown));
      const double density = log_density_at(own, points.places(row, unknown), there);
      values.push_back(there.value);
      points.log_prior[row] += std::isfinite(density) ? density : -HUGE_VAL;
    }
  }
  const std::size_t count = points.status.size();
  const SolveOptions options{.solver = care == Care::full
                                           ? std::nullopt
                                           : std::optional(care == Care::rough ? rough_ : brief_)};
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
