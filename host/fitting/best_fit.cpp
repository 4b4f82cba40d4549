#include "host/fitting/best_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/fitting/chains.hpp"
#include "host/fitting/checks.hpp"
#include "host/fitting/predictive.hpp"
#include "host/fitting/profile.hpp"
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

/// The lower and then the upper end for each unknown.
std::vector<ProfileEnd> ends_about(const Profiler& profiler, const Maximum& from, double height,
                                   const Context& context) {
  std::vector<ProfileEnd> ends(2 * static_cast<std::size_t>(from.place.size()));
  for_each_in_parallel(ends.size(), context.threads, [&](std::size_t i) {
    ends[i] = profiler.profile(from, height, static_cast<Place>(i / 2), i % 2 == 0 ? -1 : 1);
  });
  // With only an upper bound, the value falls as the coordinate rises.
  for (std::size_t i = 0; i < ends.size(); i += 2) {
    if (ends[i].value > ends[i + 1].value) {
      std::swap(ends[i], ends[i + 1]);
    }
  }
  return ends;
}

/// Widens the intervals until they hold every one of these points that is likely enough, and warns
/// if that was needed.
std::string take_in(const std::vector<Maximum>& points, const Posterior& posterior,
                    const Profiler& profiler, double height, std::vector<ProfileEnd>& ends,
                    const Context& context) {
  constexpr int most_others = 6;
  std::string warning;
  int others = 0;
  for (const Maximum& point : points) {
    for (Place i = 0; i < posterior.unknowns() &&
                      2 * (height - point.height) < edge_of_interval * edge_of_interval;
         ++i) {
      const double value = posterior.value_of(i, point.place[i]);
      if (value >= ends.begin()[2 * i].value && value <= ends.begin()[2 * i + 1].value) {
        continue;
      }
      const Maximum other = profiler.maximize_from(point.place, i);
      if (warning.empty()) {
        warning = fmt::format(
            "the likelihood has another maximum that is nearly as high, near {} = {}. The "
            "intervals take "
            "in both, so they also hold values between that are unlikely",
            posterior.prior(i).name, readable(value));
      }
      if (++others > most_others) {
        return warning + ", and there are still other maxima that they leave out";
      }
      const std::vector<ProfileEnd> more = ends_about(profiler, other, height, context);
      for (std::size_t j = 0; j < ends.size(); ++j) {
        ends[j] = (more[j].value > ends[j].value) == (j % 2 == 1) ? more[j] : ends[j];
      }
    }
  }
  return warning;
}

bool is_far_out(const Varied& prior, double value) {
  return (value < prior.quantile(1e-5) && !std::isfinite(prior.low)) ||
         (value > prior.quantile(1 - 1e-5) && !std::isfinite(prior.high));
}

/// The priors say where to look, so they may keep the search from part of a range.
std::string warning_of_search(const Varied& prior, double value, bool has_steps) {
  if (is_far_out(prior, value)) {
    return fmt::format(
        "the maximum lies far out in the prior of '{}', where the search is thin, so there may be "
        "others. "
        "Widen that prior, or give it bounds",
        prior.name);
  }
  return has_steps && prior.rule.source != kernel::Source::uniform
             ? fmt::format(
                   "the likelihood has steps in '{}', which cannot be climbed, so only the values "
                   "that its prior favours "
                   "are sure to be tried. Give it a uniform prior",
                   prior.name)
             : "";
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
  std::vector<ProfileEnd> ends;
  // A profile may lead over a pass to a higher maximum.
  for (int round = 0;; ++round) {
    ends = ends_about(profiler, top, top.height, context);
    const Maximum& highest = std::ranges::max_element(ends, {}, [](const ProfileEnd& end) {
                               return end.highest.height;
                             })->highest;
    if (round == 4 || highest.height < top.height + 1e-6) {
      break;
    }
    top = profiler.maximize_from(highest.place);
  }
  // Any draw that is likely enough should lie within the intervals too.
  for (Place row = 0; row < chains.draws.size(); ++row) {
    maxima.push_back({profiler.draws().row(row), chains.draws.log_likelihood[row] - 1e-3});
  }
  BestFit best{{}, top.height, {take_in(maxima, posterior, profiler, top.height, ends, context)}};
  bool is_any_far_out = false;
  for (std::size_t i = 0; i < posterior.priors().size(); ++i) {
    const Varied& prior = posterior.priors()[i];
    best.unknowns.push_back(
        {profiler.value_at(top, static_cast<Place>(i)), ends[2 * i].value, ends[2 * i + 1].value});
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
    } else {
      best.warnings.push_back(warning_of_search(prior, best.unknowns[i].value,
                                                profiler.is_flat(top, static_cast<Place>(i))));
    }
    is_any_far_out = is_any_far_out || is_far_out(prior, best.unknowns[i].value);
  }
  best.warnings.insert(
      best.warnings.end(),
      {std::ranges::all_of(ends, &ProfileEnd::closes) ? ""
                                                      : warning_of_separation(posterior, chains),
       posterior.audit(top.place.transpose(), context),
       chains.agree() ? ""
                      : "the independent searches disagree, so there may be a higher maximum. "
                        "Narrow the priors, or fix some unknowns"});
  FitResult predicted{.draws = static_cast<std::size_t>(chains.draws.size())};
  predicted.streams = predicted_streams(
      *sweep.fit, posterior,
      is_any_far_out ? Matrix(top.place.transpose().replicate(chains.draws.size(), 1))
                     : chains.draws.places,
      Random(~sweep.design.sampling->seed), context);
  std::ranges::copy(warnings_of_data(*sweep.fit, predicted), std::back_inserter(best.warnings));
  std::erase(best.warnings, "");
  return best;
}

}  // namespace episweep
