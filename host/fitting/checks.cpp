#include "host/fitting/checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/probability.hpp"
#include "host/store/status.hpp"

namespace episweep {
namespace {

/// With fewer, the ends of a 95% interval are uncertain by more than a tenth of its half-width.
constexpr double enough_effective_draws = 400;

Names quoted_names(const Posterior& posterior, const Places& unknowns) {
  Names names;
  for (const Place unknown : unknowns) {
    names.push_back("'" + posterior.prior(unknown).name + "'");
  }
  return names;
}

/// The posterior must pile up at that end far more than the prior does, and reach right up to it.
std::string warning_of_bound(const Varied& prior, const std::vector<double>& sorted, bool upper) {
  const double bound = upper ? prior.high : prior.low;
  const auto inward = [&](double probability) {
    return quantile_of(sorted, upper ? 1 - probability : probability);
  };
  const double edge = prior.quantile(upper ? 0.975 : 0.025);
  const bool is_piled = upper ? inward(0.15) > edge : inward(0.15) < edge;
  const bool reaches = std::abs(inward(0.025) - bound) < 0.1 * std::abs(inward(0.5) - bound);
  if (is_piled && reaches && std::isfinite(bound)) {
    return fmt::format(
        "the posterior of '{}' is pressed against its prior's {} bound, {}, so its interval is "
        "that bound's doing. Widen the prior. If the bound is a natural one, the data cannot rule "
        "that value out: see in the report's pairs whether another unknown makes up for it",
        prior.name, upper ? "upper" : "lower", readable(bound));
  }
  const double far = prior.quantile(upper ? 0.997 : 0.003);
  if (!std::isfinite(bound) && (upper ? inward(0.5) > far : inward(0.5) < far)) {
    return fmt::format(
        "the posterior of '{}' lies far out in the tail of its prior, which pulls it back. Check "
        "the prior and its unit, or widen it",
        prior.name);
  }
  return "";
}

/// Those that stay nearly as uncertain as their priors, and yet are all but fixed by the others;
/// and those that they are tied to, which are then only as certain as those priors.
Places inseparable(const Posterior& posterior, const Matrix& all) {
  Places plain;  // an unknown with a link is tied to others by its prior
  for (Place j = 0; j < all.cols(); ++j) {
    plain.insert(plain.end(), posterior.prior(j).link ? 0 : 1, j);
  }
  const Matrix places = all(everything, plain);
  const auto unknown = [&](Place j) { return plain[static_cast<std::size_t>(j)]; };
  Matrix scores(places.rows(), places.cols());
  for (Place j = 0; j < places.cols(); ++j) {
    scores.col(j) =
        normal_scores({places.col(j).data(), static_cast<std::size_t>(places.rows())}).normalized();
  }
  Matrix correlations = scores.transpose().lazyProduct(scores);
  correlations.diagonal().array() += 1e-9;
  const Matrix precision = inverse_of(correlations);
  const Vector inflation = precision.diagonal();
  Places found;
  for (Place j = 0; j < places.cols(); ++j) {
    const std::vector<double> sorted =
        sorted_values({places.col(j).data(), static_cast<std::size_t>(places.rows())});
    const auto in_prior = [&](double p) {
      return posterior.coordinate_of(unknown(j), posterior.prior(unknown(j)).quantile(p));
    };
    const double left = (quantile_of(sorted, 0.9) - quantile_of(sorted, 0.1)) /
                        std::abs(in_prior(0.9) - in_prior(0.1));
    found.insert(found.end(), left > 0.3 && inflation[j] * left * left > 9 ? 1 : 0, j);
  }
  Places tied;
  for (Place j = 0; j < places.cols(); ++j) {
    const auto holds_it = [&](Place loose) {
      return loose == j || (inflation[j] > 9 && std::pow(precision(j, loose), 2) >
                                                    0.8 * inflation[j] * inflation[loose]);
    };
    tied.insert(tied.end(), std::ranges::any_of(found, holds_it) ? 1 : 0, unknown(j));
  }
  return tied.size() > 1 ? tied : Places{};
}

struct Outliers {
  std::uint64_t outside = 0;  // the central 95%
  std::uint64_t far = 0;
  double worst = 0;  // in lengths from the median to the edge of the central 99%
  std::size_t place = 0;
  double low = 0;
  double high = 0;
};

Outliers outliers_in(const FitResult::Observed& stream, std::size_t draws) {
  const std::size_t count = stream.times.size();
  const std::size_t taken = std::min<std::size_t>(draws, 1000);
  Outliers found;
  std::vector<double> column(taken);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < taken; ++j) {
      column[j] = stream.predicted[j * draws / taken * count + i];
    }
    const double value = stream.values[i];
    const auto above = std::ranges::count_if(column, [&](double x) { return x >= value; });
    const auto below = std::ranges::count_if(column, [&](double x) { return x <= value; });
    if (static_cast<double>(std::min(above, below)) >= 0.025 * static_cast<double>(taken)) {
      continue;
    }
    ++found.outside;
    const std::vector<double> sorted = sorted_values(column);
    const double median = quantile_of(sorted, 0.5);
    const double edge = quantile_of(sorted, value > median ? 0.995 : 0.005);
    // A count that is nearly always the same may still be one or two more.
    const double reach =
        std::max(std::abs(edge - median),
                 value == std::floor(value) && median == std::floor(median) ? 1.5 : 0.0);
    // Below a skewed prediction there may be little room, so there it is the ratio that tells.
    const double distance =
        std::max(std::abs(value - median) / reach,
                 value < edge && value >= 0 && edge > 20
                     ? std::log(median / (value + 1)) / std::log(median / edge) / 1.5
                     : 0);
    found.far += distance > 2 ? 1U : 0U;
    if (distance > found.worst) {
      found = {found.outside,
               found.far,
               distance,
               i,
               quantile_of(sorted, 0.025),
               quantile_of(sorted, 0.975)};
    }
  }
  return found;
}

}  // namespace

Names warnings_of_sampling(const Chains& chains, const FitResult& fit) {
  Names warnings;
  const auto worst = std::ranges::max_element(chains.rhats);
  if (!chains.agree()) {
    warnings.push_back(
        fmt::format("the independent runs disagree: '{}' has an rhat of {:.3f}, and their log "
                    "evidence differs by up to {:.2g}. The posterior may have several modes or a "
                    "thin ridge: narrow the priors, or fix some unknowns",
                    fit.variables[static_cast<std::size_t>(worst - chains.rhats.begin())].name,
                    *worst, chains.spread_of_evidence));
  }
  const double least = std::ranges::min(std::span(fit.variables).first(chains.rhats.size()), {},
                                        &FitResult::Variable::ess)
                           .ess;
  if (least < enough_effective_draws) {
    warnings.push_back(fmt::format(
        "there are too few effective draws, {:.0f} of {}, for the intervals to be trusted. {}",
        least, count_text(fit.draws),
        least > 0.3 * static_cast<double>(fit.draws)
            ? "Raise `draws` in [fit]"
            : "Raise `draws` in [fit], narrow the priors, or fix some unknowns"));
  }
  const auto has_rival = [](const Chain& chain) { return !chain.rival.empty(); };
  if (const auto found = std::ranges::find_if(chains.each, has_rival); found != chains.each.end()) {
    warnings.push_back(found->rival);
  }
  if (const double share = std::ranges::max_element(chains.each, {}, &Chain::divergent)->divergent;
      share > most_divergent) {
    warnings.push_back(
        fmt::format("{:.2g}% of a run's moves diverged, so a narrow part of the posterior may be "
                    "missing. Narrow "
                    "the priors, above all those of any sd, or fix some unknowns",
                    100 * share));
  }
  double in_bulk = 0;
  double in_prior = 0;
  kernel::Status cause = kernel::ok;
  for (const Chain& chain : chains.each) {
    in_bulk += chain.failed_in_bulk / chains_of_a_fit;
    in_prior += chain.failed_in_prior / chains_of_a_fit;
    cause = chain.commonest_failure != kernel::ok ? chain.commonest_failure : cause;
  }
  if (in_bulk > 0.002 || in_prior > 0.25) {
    warnings.push_back(fmt::format(
        "{:.2g}% of the rows {} failed, and count as impossible, which may have cut off a part of "
        "the posterior. Most are {}: {}{}",
        100 * (in_bulk > 0.002 ? in_bulk : in_prior),
        in_bulk > 0.002 ? "within the posterior" : "from the priors", status_text(cause).name,
        status_text(cause).advice,
        cause == kernel::not_finite ? ". A negative mean or sd in [fit.observe] has the same "
                                      "effect: bound its prior. So has a target that is NaN"
                                    : ""));
  }
  return warnings;
}

Names warnings_of_priors(const Posterior& posterior, const FitResult& fit) {
  Names warnings;
  for (std::size_t i = 0; i < posterior.priors().size(); ++i) {
    if (posterior.priors()[i].link) {
      continue;
    }
    const std::vector<double> sorted = sorted_values(fit.variables[i].values);
    for (const bool upper : {false, true}) {
      warnings.push_back(warning_of_bound(posterior.priors()[i], sorted, upper));
    }
  }
  std::erase(warnings, "");
  return warnings;
}

std::string warning_of_separation(const Posterior& posterior, const Chains& chains) {
  const Places tied = inseparable(posterior, chains.draws.places);
  return tied.empty()
             ? ""
             : "the data cannot separate " + in_words(quoted_names(posterior, tied), "and") +
                   ": only a combination of them is identifiable, so their intervals come from "
                   "their priors. Fix one in [set], give it a prior from other evidence, or "
                   "observe something more";
}

Names warnings_of_data(const Observations& data, const FitResult& fit) {
  Names warnings;
  for (std::size_t i = 0; i < fit.streams.size(); ++i) {
    const FitResult::Observed& stream = fit.streams[i];
    const Outliers found = outliers_in(stream, fit.draws);
    if (found.far == 0 && binomial_tail(found.outside, stream.times.size(), 0.05) >
                              1e-3 / static_cast<double>(fit.streams.size())) {
      continue;
    }
    const Span& cell = data.columns[i].cells[data.rows_observed(i)[found.place]];
    warnings.push_back(fmt::format(
        "the model does not fit '{}': {} of its {} outside the 95% predictive band. The furthest "
        "is {} on line {} of the data, where the band is {} to {}. Check the data and the model, "
        "or allow more noise{}",
        stream.name, count_text(found.outside),
        counted(stream.times.size(), "value") + (found.outside == 1 ? " lies" : " lie"),
        readable(stream.values[found.place], 7), cell.line(), readable(found.low),
        readable(found.high),
        data.streams[i].kind == kernel::NoiseKind::poisson ? ", with negative_binomial" : ""));
  }
  return warnings;
}

}  // namespace episweep
