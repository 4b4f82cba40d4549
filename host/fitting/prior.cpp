#include "host/fitting/prior.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "host/sweep/links.hpp"

namespace episweep {
namespace {

/// The exponential of this is near the least and the greatest of float64.
constexpr double furthest_coordinate = 700;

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

bool is_bounded(const Varied& prior) {
  return std::isfinite(prior.low) || std::isfinite(prior.high);
}

/// Whether it is normal in its own coordinate, as the step of a walk is.
bool is_plain_bell(const Varied& prior) {
  return prior.link && prior.link->family <= Link::Family::lognormal &&
         prior.link->names[2].empty() && prior.link->names[3].empty() &&
         std::isinf(prior.link->numbers[2]) && std::isinf(prior.link->numbers[3]);
}

}  // namespace

Prior::Prior(std::vector<Varied> priors) : priors_(std::move(priors)), widths_(unknowns()) {
  std::map<std::string, Place> places;
  for (Place i = 0; i < unknowns(); ++i) {
    places[prior(i).name] = i;
    const double width = std::abs(coordinate_of(i, prior(i).quantile(0.84)) -
                                  coordinate_of(i, prior(i).quantile(0.16))) /
                         2;
    const bool is_narrow = width > 0 && width < 2;
    widths_[i] = is_bounded(prior(i)) && !is_narrow ? 2 : width;
  }
  for (const Varied& own : priors_) {
    Parents& parents = parents_.emplace_back();
    for (std::size_t slot = 0; own.link && slot < parents.size(); ++slot) {
      const std::string& name = own.link->names.at(slot);
      parents.at(slot) = name.empty() ? std::nullopt : std::optional(places.at(name));
    }
  }
  const auto add_in_order = [&](Place i, const auto& self) -> void {
    if (std::ranges::count(order_, i) == 0) {
      for (const std::optional<Place> parent : parents_of(i)) {
        parent ? self(*parent, self) : void();
      }
      order_.push_back(i);
    }
  };
  for (Place i = 0; i < unknowns(); ++i) {
    add_in_order(i, add_in_order);
  }
}

double Prior::value_of(Place unknown, double coordinate) const {
  return mapped(prior(unknown), coordinate).value;
}

double Prior::coordinate_of(Place unknown, double value) const {
  const Varied& own = prior(unknown);
  if (!std::isfinite(own.low) && !std::isfinite(own.high)) {
    return value;
  }
  const double above = std::isfinite(own.low) ? std::log(std::max(value - own.low, 0.0)) : 0;
  const double below = std::isfinite(own.high) ? std::log(std::max(own.high - value, 0.0)) : 0;
  return std::clamp(std::isfinite(own.low) ? above - below : below, -furthest_coordinate,
                    furthest_coordinate);
}

std::vector<double> Prior::values_of(const Matrix& places) const {
  std::vector<double> values;
  values.reserve(static_cast<std::size_t>(places.size()));
  for (Place unknown = 0; unknown < places.cols(); ++unknown) {
    for (const double coordinate : places.col(unknown)) {
      values.push_back(value_of(unknown, coordinate));
    }
  }
  return values;
}

double Prior::slope_of_value(Place unknown, double coordinate) const {
  const Varied& own = prior(unknown);
  const double size = std::exp(mapped(own, coordinate).log_slope);
  return std::isinf(own.low) && std::isfinite(own.high) ? -size : size;
}

Link::Numbers Prior::numbers_of(Place unknown, const Point& point) const {
  const std::optional<Link>& link = prior(unknown).link;
  Link::Numbers numbers = link ? link->numbers : Link::Numbers{};
  for (std::size_t slot = 0; slot < numbers.size(); ++slot) {
    if (const std::optional<Place> parent = parents_of(unknown).at(slot)) {
      numbers.at(slot) = value_of(*parent, point[*parent]);
    }
  }
  return numbers;
}

double Prior::term(Place unknown, const Point& point) const {
  const Varied& own = prior(unknown);
  const Mapped there = mapped(own, point[unknown]);
  const double density =
      own.link ? log_density_of(own.link->family, numbers_of(unknown, point), there.value) +
                     there.log_slope
               : log_density_at(own, point[unknown], there);
  return std::isfinite(density) ? density : -HUGE_VAL;
}

Matrix Prior::draw_from_prior(Place count, Random& random, bool is_flat) const {
  Matrix places(count, unknowns());
  for (const Place unknown : order_) {
    const Varied& own = prior(unknown);
    for (Place row = 0; row < count; ++row) {
      const double probability = is_flat && own.link ? 0.5 : random.uniform();
      const double value = own.link ? quantile_of(own.link->family,
                                                  numbers_of(unknown, places.row(row)), probability)
                                    : own.quantile(probability);
      double& coordinate = places(row, unknown) =
          coordinate_of(unknown, std::isnan(value) ? own.quantile(probability) : value);
      const bool upper = coordinate > 0;
      const double power = own.powers.at(upper ? 1 : 0);
      if (power > 0 && std::abs(coordinate) > std::abs(edge_of(upper))) {
        coordinate = edge_of(upper) + (upper ? -1 : 1) * std::log(random.uniform()) / power;
      }
    }
  }
  return places;
}

Vector Prior::log_prior_at(const Matrix& places) const {
  Vector sums = Vector::Zero(places.rows());
  for (Place unknown = 0; unknown < unknowns(); ++unknown) {
    for (Place row = 0; row < places.rows(); ++row) {
      sums[row] += term(unknown, places.row(row));
    }
  }
  return sums;
}

Prior::Bell Prior::bell_of(Place unknown, const Point& point) const {
  const Link::Numbers numbers = numbers_of(unknown, point);
  const bool logarithmic = is_bounded(prior(unknown));
  const std::optional<Place> parent = parents_of(unknown)[0];
  return {(point[unknown] - (logarithmic ? std::log(numbers[0]) : numbers[0])) / numbers[1],
          numbers[1],
          parent ? slope_of_value(*parent, point[*parent]) / (logarithmic ? numbers[0] : 1) : 0};
}

Eigen::RowVectorXd Prior::slopes_of_prior(Eigen::RowVectorXd point) const {
  Eigen::RowVectorXd slopes = Eigen::RowVectorXd::Zero(unknowns());
  for (Place i = 0; i < unknowns(); ++i) {
    const auto [of_centre, of_spread, of_least, of_most] = parents_of(i);
    if (is_plain_bell(prior(i))) {
      const auto [score, sd, drift] = bell_of(i, point);
      slopes[i] -= score / sd;
      slopes[of_centre.value_or(i)] += score / sd * drift;
      if (of_spread) {
        slopes[*of_spread] +=
            (score * score - 1) / sd * slope_of_value(*of_spread, point[*of_spread]);
      }
      continue;
    }
    for (const std::optional<Place> moved :
         {std::optional(i), of_centre, of_spread, of_least, of_most}) {
      if (moved) {
        const double step = 1e-5 * widths_[*moved];
        const double kept = std::exchange(point[*moved], point[*moved] + step);
        const double above = term(i, point);
        point[*moved] = kept - step;
        const double slope = (above - term(i, point)) / (2 * step);
        point[*moved] = kept;
        slopes[*moved] += std::isfinite(slope) ? slope : 0;
      }
    }
  }
  return slopes;
}

Matrix Prior::curvature_of_prior(Eigen::RowVectorXd point) const {
  Matrix curvature = Matrix::Zero(unknowns(), unknowns());
  for (Place i = 0; i < unknowns(); ++i) {
    if (is_plain_bell(prior(i))) {
      const auto [score, sd, drift] = bell_of(i, point);
      const Place centre = parents_of(i)[0].value_or(i);
      curvature(i, i) += 1 / (sd * sd);
      curvature(i, centre) -= drift / (sd * sd);
      curvature(centre, i) -= drift / (sd * sd);
      curvature(centre, centre) += drift * drift / (sd * sd);
      continue;
    }
    const double step = 1e-2 * widths_[i];
    const double kept = point[i];
    double bend = 2 * term(i, point);
    for (const double side : {-step, step}) {
      point[i] = kept + side;
      bend -= term(i, point);
    }
    point[i] = kept;
    curvature(i, i) +=
        std::max(std::isfinite(bend) ? bend / (step * step) : 0, std::pow(widths_[i], -2));
  }
  return curvature;
}

}  // namespace episweep
