#include "host/fitting/best_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/fitting/chains.hpp"
#include "host/fitting/checks.hpp"
#include "host/fitting/newton.hpp"
#include "host/fitting/predictive.hpp"
#include "host/support/sorting.hpp"
#include "host/support/threads.hpp"

namespace episweep {
namespace {

/// The root of twice the fall in the log likelihood at the end of a 95% interval.
constexpr double edge_of_interval = 1.959963984540054;

/// Differences of the likelihood need more digits than its values do.
constexpr double newton_tolerance = 1e-12;

/// So many scales from the maximum, a coordinate has reached its bound or has none.
constexpr double endless = 1e6;

struct ProfileEnd {
  double value = 0;
  bool closes = false;
  Maximum highest;  // that was met on the way
};

class Profiler {
 public:
  Profiler(const Posterior& posterior, const Chains& chains, const Context& context)
      : posterior_(posterior),
        context_(context),
        centre_(chains.draws.places.colwise().mean()),
        spreads_((chains.draws.places.rowwise() - centre_.transpose()).colwise().norm() /
                 std::sqrt(static_cast<double>(chains.draws.size()))),
        scales_(centre_.size()) {
    for (Place i = 0; i < scales_.size(); ++i) {
      const Varied& prior = posterior.prior(i);
      scales_[i] = is_bounded(i) ? 1 : prior.quantile(0.84) - prior.quantile(0.5);
    }
  }

  [[nodiscard]] Maximum maximize_from(const Vector& place) const {
    return maximize(posterior_, {place, 0, spreads_ / 10}, scales_, std::nullopt, context_);
  }

  /// The bound itself, if Newton's method has come as near to it as matters.
  [[nodiscard]] double value_at(const Maximum& maximum, Place unknown) const {
    const double value = posterior_.value_of(unknown, maximum.place[unknown]);
    for (const double bound : {posterior_.prior(unknown).low, posterior_.prior(unknown).high}) {
      if (is_flat(maximum, unknown) &&
          std::abs(value - bound) <
              1e-6 * std::abs(posterior_.value_of(unknown, centre_[unknown]) - bound)) {
        return bound;
      }
    }
    return value;
  }

  /// Walks from the maximum in one direction. The root of the fall is nearly straight, so secants
  /// find its end.
  [[nodiscard]] ProfileEnd profile(const Maximum& top, Place unknown, double direction) const {
    ProfileEnd end{posterior_.value_of(unknown, direction * HUGE_VAL), false, top};
    Stage inside{0, 0, top};
    Stage before = inside;
    Stage last = inside;
    std::optional<Stage> outside;
    double distance = std::min(spreads_[unknown], scales_[unknown]);
    for (int round = 0; round < 150; ++round) {
      Stage next{
          distance, 0,
          held_at(top.place[unknown] + direction * distance, unknown, inside, before, distance)};
      next.depth = std::sqrt(2 * std::max(top.height - next.maximum.height, 0.0));
      end.highest = next.maximum.height > end.highest.height ? next.maximum : end.highest;
      const double value = posterior_.value_of(unknown, next.maximum.place[unknown]);
      const double secant = distance + (edge_of_interval - next.depth) *
                                           (distance - last.distance) / (next.depth - last.depth);
      if (next.depth < edge_of_interval) {
        before = std::exchange(inside, next);
      } else {
        outside = next;
      }
      last = next;
      if (std::abs(next.depth - edge_of_interval) < 1e-6 ||
          (outside && outside->distance - inside.distance < 1e-9 * distance)) {
        return {value, true, end.highest};
      }
      if (outside) {
        const bool is_between = secant > inside.distance && secant < outside->distance &&
                                (round < 30 || round % 2 == 0);
        distance = is_between ? secant : (inside.distance + outside->distance) / 2;
      } else if (has_run_out(unknown, direction, next.maximum.place[unknown])) {
        break;
      } else {
        const double most =
            is_bounded(unknown) ? std::min(2 * distance, distance + 2) : 2 * distance;
        distance = secant > distance ? std::min(secant, most) : most;
      }
    }
    return end;
  }

 private:
  struct Stage {
    double distance;
    double depth;
    Maximum maximum;
  };

  [[nodiscard]] bool is_bounded(Place i) const {
    return std::isfinite(posterior_.prior(i).low) || std::isfinite(posterior_.prior(i).high);
  }
  [[nodiscard]] bool is_flat(const Maximum& maximum, Place i) const {
    return maximum.widths[i] > 100 * scales_[i];
  }

  [[nodiscard]] bool has_run_out(Place i, double direction, double coordinate) const {
    return direction * (coordinate - centre_[i]) > (is_bounded(i) ? 30 : endless * scales_[i]);
  }

  /// The others are maximized from where they were, from where their trend leads, and with any that
  /// has run to a bound brought back, as it could not return by itself.
  [[nodiscard]] Maximum held_at(double coordinate, Place unknown, const Stage& inside,
                                const Stage& before, double distance) const {
    Matrix starts = inside.maximum.place.transpose().replicate(2, 1);
    if (inside.distance > before.distance) {
      starts.row(1) += (inside.maximum.place - before.maximum.place).transpose() *
                       (distance - inside.distance) / (inside.distance - before.distance);
    }
    starts.col(unknown).setConstant(coordinate);
    Place better = 0;
    posterior_.at(starts, context_).log_likelihood.maxCoeff(&better);
    Maximum start{starts.row(better), 0, inside.maximum.widths};
    const Maximum found = maximize(posterior_, start, scales_, unknown, context_);
    bool any_flat = false;
    for (Place i = 0; i < start.place.size(); ++i) {
      if (i != unknown && is_flat(inside.maximum, i)) {
        start.place[i] = centre_[i];
        start.widths[i] = spreads_[i];
        any_flat = true;
      }
    }
    const Maximum other =
        any_flat ? maximize(posterior_, start, scales_, unknown, context_) : found;
    return other.height > found.height ? other : found;
  }

  const Posterior& posterior_;
  const Context& context_;
  Vector centre_;   // of the posterior
  Vector spreads_;  // of the posterior
  Vector scales_;
};

/// From the likeliest draws of each chain, and from a few others, which may be in other modes.
std::vector<Maximum> maxima_of(const Profiler& profiler, const Chains& chains,
                               const Context& context) {
  std::vector<Vector> starts;
  for (const Chain& chain : chains.each) {
    Place likeliest = 0;
    chain.draws.log_likelihood.maxCoeff(&likeliest);
    for (const Place row : {likeliest, Place{0}, Place{1}, Place{2}}) {
      starts.emplace_back(chain.draws.places.row(row));
    }
  }
  std::vector<Maximum> maxima(starts.size());
  for_each_in_parallel(starts.size(), context.threads,
                       [&](std::size_t i) { maxima[i] = profiler.maximize_from(starts[i]); });
  sort_stably(maxima, std::greater{}, &Maximum::height);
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
            "the likelihood has another maximum, of {:.6g} at {} = {}, which the intervals leave "
            "out. The posterior shows both",
            maximum.height, posterior.prior(i).name, readable(value));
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
  const Profiler profiler(posterior, chains, context);
  const std::vector<Maximum> maxima = maxima_of(profiler, chains, context);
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
