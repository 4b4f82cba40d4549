#include "host/fitting/best_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/fitting/chains.hpp"
#include "host/fitting/checks.hpp"
#include "host/fitting/predictive.hpp"
#include "host/fitting/profile.hpp"
#include "host/support/options.hpp"
#include "host/support/sorting.hpp"
#include "host/support/threads.hpp"

namespace episweep {
namespace {

/// Differences of the likelihood need more digits than its values do.
constexpr double newton_tolerance = 1e-12;

/// From the likeliest draws of each chain, and from a few others, which may be in other modes. Then
/// from the humps about the best of those, and from the likeliest of some draws from the priors.
std::vector<Maximum> maxima_of(const Profiler& profiler, const Posterior& posterior,
                               const Chains& chains, Random random, const Context& context) {
  std::vector<Maximum> maxima;
  const auto climb = [&](const std::vector<Maximum>& starts) {
    const std::size_t known = maxima.size();
    maxima.resize(known + starts.size());
    for_each_in_parallel(starts.size(), context.threads, [&](std::size_t i) {
      maxima[known + i] = profiler.maximize_from(starts[i].place);
    });
    sort_stably(maxima, std::greater{}, &Maximum::height);
  };
  std::vector<Maximum> starts;
  Place first = 0;
  for (const Chain& chain : chains.each) {
    Place likeliest = 0;
    chain.draws.log_likelihood.maxCoeff(&likeliest);
    for (const Place row : {likeliest, Place{0}, Place{1}, Place{2}}) {
      starts.push_back({profiler.draws().row(first + row)});
    }
    first += chain.draws.size();
  }
  climb(starts);
  starts = profiler.humps_about(maxima[0].place, std::nullopt, 12);
  for (int group = 0; group < 4; ++group) {
    const Particles drawn =
        posterior.at(posterior.draw_from_prior(250, random), context, Posterior::Care::brief);
    Place best = 0;
    if (std::isfinite(drawn.log_likelihood.maxCoeff(&best))) {
      starts.push_back({profiler.within_reach(drawn.places.row(best))});
    }
  }
  climb(starts);
  return maxima;
}

std::string warning_of_other_maxima(const Posterior& posterior, const std::vector<Maximum>& maxima,
                                    const BestFit& best) {
  for (const Maximum& maximum : maxima) {
    for (Place i = 0; i < posterior.unknowns(); ++i) {
      const Estimate& interval = best.unknowns[static_cast<std::size_t>(i)];
      const double value = posterior.value_of(i, maximum.place[i]);
      if (2 * (best.log_likelihood - maximum.height) < edge_of_interval * edge_of_interval &&
          (value < interval.low || value > interval.high)) {
        return fmt::format(
            "the likelihood has another maximum, of {:.4g} or more near {} = {}, which the "
            "intervals leave "
            "out. Fit without {} to see how the posterior weighs the two",
            maximum.height, posterior.prior(i).name, readable(value), option("best"));
      }
    }
  }
  return "";
}

}  // namespace

BestFit find_best_fit(Sweep sweep, const Context& context) {
  sweep.problem.solver.rtol = std::min(sweep.problem.solver.rtol, newton_tolerance);
  const Posterior posterior(sweep, context);
  const Chains chains = sample_chains(posterior, 1000, sweep.design.sampling->seed, context);
  const Profiler profiler(posterior, chains.draws.places, context);
  std::vector<Maximum> maxima =
      maxima_of(profiler, posterior, chains, Random(sweep.design.sampling->seed).branch(), context);
  Maximum top = maxima[0];
  std::vector<ProfileEnd> ends(2 * posterior.priors().size());
  // A profile may lead over a pass to a higher maximum.
  for (int round = 0;; ++round) {
    for_each_in_parallel(ends.size(), context.threads, [&](std::size_t i) {
      ends[i] = profiler.profile(top, static_cast<Place>(i / 2), i % 2 == 0 ? -1 : 1);
    });
    const Maximum& highest = std::ranges::max_element(ends, {}, [](const ProfileEnd& end) {
                               return end.highest.height;
                             })->highest;
    if (round == 4 || highest.height < top.height + 1e-6) {
      break;
    }
    top = profiler.maximize_from(highest.place);
  }
  BestFit best{{}, top.height, {}};
  for (std::size_t i = 0; i < posterior.priors().size(); ++i) {
    const Varied& prior = posterior.priors()[i];
    const auto [low, high] = std::minmax(ends[2 * i].value, ends[2 * i + 1].value);
    best.unknowns.push_back({profiler.value_at(top, static_cast<Place>(i)), low, high});
    if (best.unknowns[i].value == prior.low || best.unknowns[i].value == prior.high) {
      best.warnings.push_back(
          fmt::format("the maximum is on a bound of '{}', so its interval is only a guide. Widen "
                      "the prior, unless the bound is a natural one",
                      prior.name));
    } else if (!ends[2 * i].closes || !ends[2 * i + 1].closes) {
      best.warnings.push_back(
          fmt::format("the data cannot bound '{}': its interval runs to the end of its prior's "
                      "range. Fix it or another unknown in [set], or observe something more",
                      prior.name));
    }
  }
  // Any draw that is likely enough should lie within the intervals too.
  for (Place row = 0; row < chains.draws.size(); ++row) {
    maxima.push_back({profiler.draws().row(row), chains.draws.log_likelihood[row] - 1e-3});
  }
  best.warnings.insert(
      best.warnings.end(),
      {warning_of_separation(posterior, chains), warning_of_other_maxima(posterior, maxima, best),
       posterior.audit(posterior.at(top.place.transpose(), context)),
       chains.agree() ? ""
                      : "the independent searches disagree, so there may be a higher maximum. "
                        "Narrow the priors, or fix some unknowns"});
  FitResult predicted{.draws = static_cast<std::size_t>(chains.draws.size())};
  predicted.streams = predicted_streams(*sweep.fit, posterior, chains.draws.places,
                                        Random(~sweep.design.sampling->seed), context);
  std::ranges::copy(warnings_of_data(*sweep.fit, predicted), std::back_inserter(best.warnings));
  std::erase(best.warnings, "");
  return best;
}

}  // namespace episweep
