#include "host/fitting/profile.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/support/sorting.hpp"

namespace episweep {
namespace {

/// So many scales from the maximum, a coordinate has reached its bound or has none.
constexpr double endless = 1e6;

/// So far along the coordinate of a bound, a value is that bound to 13 digits.
constexpr double at_a_bound = 30;

}  // namespace

Profiler::Profiler(const Posterior& posterior, Matrix draws, const Context& context)
    : posterior_(posterior),
      context_(context),
      draws_(std::move(draws)),
      scales_(draws_.cols()),
      least_(draws_.cols()),
      most_(draws_.cols()) {
  for (Place i = 0; i < scales_.size(); ++i) {
    const Varied& prior = posterior.prior(i);
    scales_[i] = is_bounded(i) ? 1 : prior.quantile(0.84) - prior.quantile(0.5);
    const auto is_vague = [&](std::size_t side) {
      return prior.powers.at(side) > 0 && prior.powers.at(side) < 0.2;
    };
    least_[i] = is_vague(0) ? std::min(draws_.col(i).maxCoeff(), 0.0) - at_a_bound : -HUGE_VAL;
    most_[i] = is_vague(1) ? at_a_bound : HUGE_VAL;
    draws_.col(i) = draws_.col(i).cwiseMax(least_[i]).cwiseMin(most_[i]);
  }
  centre_ = draws_.colwise().mean();
  spreads_ = (draws_.rowwise() - centre_.transpose()).colwise().norm() /
             std::sqrt(static_cast<double>(draws_.rows()));
  spreads_ = (spreads_.array() > 0).select(spreads_, scales_);
}

Maximum Profiler::maximize_from(const Vector& place, std::optional<Place> held) const {
  return maximize(posterior_, {place, 0, spreads_ / 10}, scales_, held, context_);
}

/// Even in the prior, and about the posterior, and then even in the logarithm towards each bound.
std::vector<double> Profiler::scan_of(Place i) const {
  constexpr int steps = 60;
  const Varied& prior = posterior_.prior(i);
  std::vector<double> scan;
  for (int step = 0; step < steps; ++step) {
    const double probability = (step + 0.5) / steps;
    scan.push_back(posterior_.coordinate_of(i, prior.quantile(probability)));
    scan.push_back(centre_[i] + 12 * (probability - 0.5) * std::min(spreads_[i], scales_[i]));
  }
  const bool has_both = std::isfinite(prior.low) && std::isfinite(prior.high);
  const double top = has_both ? at_a_bound
                              : std::max(posterior_.coordinate_of(i, prior.quantile(1e-4)),
                                         posterior_.coordinate_of(i, prior.quantile(1 - 1e-4)));
  for (int step = 0; step <= (has_both ? 2 : 1) * steps && is_bounded(i); ++step) {
    scan.push_back(top - step * at_a_bound / steps);
  }
  std::erase_if(scan,
                [&](double coordinate) { return coordinate < least_[i] || coordinate > most_[i]; });
  scan.push_back(centre_[i]);
  std::ranges::sort(scan);
  return scan;
}

std::vector<Maximum> Profiler::humps_about(const Vector& place, std::optional<Place> held,
                                           std::size_t most) const {
  std::vector<Maximum> humps;
  for (Place i = 0; i < place.size(); ++i) {
    if (i == held) {
      continue;
    }
    const Vector scan = as_vector(scan_of(i));
    Matrix places = place.transpose().replicate(scan.size(), 1);
    places.col(i) = scan;
    const Vector heights = posterior_.at(places, context_, Posterior::Care::brief).log_likelihood;
    for (Place row = 0, end = 0; row < scan.size(); row = end) {
      while (end < scan.size() && (end == row || std::abs(heights[end] - heights[row]) < 1e-6)) {
        ++end;
      }
      const Place before = std::max<Place>(row - 1, 0);
      const Place after = std::min(end, scan.size() - 1);
      const bool is_own = place[i] >= scan[before] && place[i] <= scan[after];
      if (!is_own && std::isfinite(heights[row]) &&
          heights[row] >= std::max(heights[before], heights[after]) - 1e-6) {
        humps.push_back(
            {places.row(row == 0 ? end - 1 : (end == scan.size() ? row : (row + end) / 2)),
             heights[row],
             {}});
      }
    }
  }
  sort_stably(humps, std::greater{}, &Maximum::height);
  humps.resize(std::min(humps.size(), most));
  return humps;
}

double Profiler::value_at(const Maximum& maximum, Place unknown) const {
  const double value = posterior_.value_of(unknown, maximum.place[unknown]);
  const Varied& prior = posterior_.prior(unknown);
  if (!is_flat(maximum, unknown)) {
    return value;
  }
  for (const double bound : {prior.low, prior.high}) {
    const double usual = std::max(
        std::abs(posterior_.value_of(unknown, centre_[unknown]) - bound),
        std::abs(posterior_.value_of(unknown, draws_.col(unknown).maxCoeff()) - bound) / 1000);
    if (std::abs(value - bound) < 1e-6 * usual) {
      return bound;
    }
  }
  return value;
}

/// The root of the fall is nearly straight, so secants find its end.
ProfileEnd Profiler::profile(const Maximum& top, double height, Place unknown,
                             double direction) const {
  ProfileEnd end{posterior_.value_of(unknown, direction * HUGE_VAL), false, top};
  const auto stage_of = [&](double distance, Maximum maximum) {
    end.highest = maximum.height > end.highest.height ? maximum : end.highest;
    return Stage{distance, std::sqrt(2 * std::max(height - maximum.height, 0.0)),
                 std::move(maximum)};
  };
  Stage inside = stage_of(0, top);
  Stage before = inside;
  Stage last = inside;
  std::optional<Stage> outside;
  double distance = std::min(spreads_[unknown], scales_[unknown]);
  for (int round = 0; round < 400; ++round) {
    Stage next = stage_of(distance, held_at(top.place[unknown] + direction * distance, unknown,
                                            inside, before, distance));
    const double secant = distance + (edge_of_interval - next.depth) * (distance - last.distance) /
                                         (next.depth - last.depth);
    if (next.depth < edge_of_interval) {
      before = std::exchange(inside, next);
    } else {
      outside = next;
    }
    last = next;
    const bool has_met = std::abs(next.depth - edge_of_interval) < 1e-6;
    if (has_met || (outside && outside->distance - inside.distance < 1e-9 * distance)) {
      // The others may do better somewhere else altogether, as a time of change does on another
      // day.
      const Stage& edge = has_met ? next : *outside;
      const Stage other = stage_of(edge.distance, best_anywhere(edge.maximum, unknown));
      if (other.depth > edge_of_interval - 1e-4) {
        return {posterior_.value_of(unknown, next.maximum.place[unknown]), true, end.highest};
      }
      last = before = inside = other;
      outside.reset();
      distance = other.distance * 1.05;
    } else if (outside) {
      const bool is_between =
          secant > inside.distance && secant < outside->distance && (round < 30 || round % 2 == 0);
      distance = is_between ? secant : (inside.distance + outside->distance) / 2;
    } else if (has_run_out(unknown, direction, next.maximum.place[unknown])) {
      break;
    } else {
      const double most = is_bounded(unknown) ? std::min(2 * distance, distance + 2) : 2 * distance;
      distance = secant > distance ? std::min(secant, most) : most;
    }
  }
  return end;
}

bool Profiler::is_bounded(Place i) const {
  return std::isfinite(posterior_.prior(i).low) || std::isfinite(posterior_.prior(i).high);
}

bool Profiler::is_flat(const Maximum& maximum, Place i) const {
  return maximum.widths[i] > 100 * scales_[i];
}

bool Profiler::has_run_out(Place i, double direction, double coordinate) const {
  return is_bounded(i)
             ? direction * coordinate > (direction * draws_.col(i)).maxCoeff() + at_a_bound
             : direction * (coordinate - centre_[i]) > endless * scales_[i];
}

/// The others are maximized from where they were, from where their trend leads, and with any that
/// has run to a bound brought back, as it could not return by itself.
Maximum Profiler::held_at(double coordinate, Place unknown, const Stage& inside,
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
  const Maximum other = any_flat ? maximize(posterior_, start, scales_, unknown, context_) : found;
  return other.height > found.height ? other : found;
}

/// With one coordinate held: from the best of the posterior's draws, and from the humps about.
Maximum Profiler::best_anywhere(Maximum found, Place held) const {
  if (found.place.size() == 1) {
    return found;
  }
  std::vector<Maximum> starts = humps_about(found.place, held, 3);
  Matrix places = draws_;
  places.col(held).setConstant(found.place[held]);
  Vector heights = posterior_.at(places, context_, Posterior::Care::brief).log_likelihood;
  // An unknown on which the likelihood has steps cannot be climbed, so more of its values are
  // tried.
  const bool has_steps = (found.widths.array() > 100 * scales_.array()).any();
  for (int taken = 0; taken < (has_steps ? 8 : 1); ++taken) {
    Place best = 0;
    if (std::isfinite(heights.maxCoeff(&best))) {
      starts.push_back({places.row(best), heights[best], {}});
      heights = (heights.array() > heights[best] - 1e-9).select(-HUGE_VAL, heights);
    }
  }
  for (const Maximum& start : starts) {
    const Maximum other = maximize_from(start.place, held);
    found = other.height > found.height ? other : found;
  }
  return found;
}

}  // namespace episweep
