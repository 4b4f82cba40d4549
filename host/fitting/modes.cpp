#include "host/fitting/modes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/fitting/sampler.hpp"

namespace episweep {
namespace {

constexpr int most_steps_of_a_climb = 100;
constexpr int most_settlings = 20;

/// Each start is the best of so many draws.
constexpr Place draws_a_start = 25;

/// Two modes are two if they are so many sds apart, and one is a rival with this share or more.
constexpr double least_distance = 4;
constexpr double least_share_of_a_rival = 0.005;

struct Mode {
  Eigen::RowVectorXd place;
  double height = -HUGE_VAL;
  Matrix root;  // of the curvature in all but the spreads

  /// Laplace's approximation, but for a constant.
  [[nodiscard]] double log_mass() const { return height - root.diagonal().array().log().sum(); }
};

Vector heights_of(const Particles& points) {
  return (points.log_prior + points.log_likelihood).unaryExpr([](double x) {
    return std::isnan(x) ? -HUGE_VAL : x;
  });
}

class ModeSearch {
 public:
  ModeSearch(Slopes& slopes, Random& random)
      : slopes_(slopes),
        posterior_(slopes.posterior()),
        random_(random),
        split_(posterior_),
        widths_(posterior_.widths()(split_.spreads).cwiseMin(1) / 2) {}

  Whereabouts run() {
    std::vector<Mode> modes = first_modes();
    std::ranges::sort(modes, std::greater{}, &Mode::log_mass);
    for (int round = 0;; ++round) {
      Frame frame = settled(modes[0]);
      for (Mode& other : std::span(modes).subspan(1)) {
        other.place(split_.spreads) = modes[0].place(split_.spreads);
        other = climbed(other.place);
      }
      std::erase_if(modes, [&, best = modes[0]](const Mode& other) {
        return other.place != best.place && !(distance(best, other) > least_distance);
      });
      const auto best = std::ranges::max_element(modes, {}, &Mode::log_mass);
      if (best == modes.begin() || round == 2) {
        slopes_.adapt_to(frame.mode(), slopes_.curvature_at(frame.mode()));
        return {std::move(frame), warning_of_rivals(modes)};
      }
      std::swap(*best, modes[0]);
    }
  }

 private:
  std::vector<Mode> first_modes() {
    const std::size_t wanted = posterior_.unknowns() > 100 ? 2 : 4;
    std::vector<Mode> modes;
    Particles tried;
    for (int round = 0; round < 200 && modes.size() < wanted; ++round) {
      Matrix places = posterior_.draw_from_prior(draws_a_start, random_, true);
      for (const Place spread : split_.spreads) {
        places.col(spread).fill(
            posterior_.coordinate_of(spread, posterior_.prior(spread).quantile(0.5)));
      }
      // Rows far out in a prior may take very long. Unless all do, they are cut short.
      care_ = modes.empty() && round >= 4 ? Posterior::Care::full : care_;
      const Particles points = slopes_.evaluated(std::move(places), care_);
      tried.append(points);
      if (Place best = 0; std::isfinite(heights_of(points).maxCoeff(&best))) {
        modes.push_back(climbed(points.places.row(best)));
      }
    }
    if (modes.empty()) {
      refuse_impossible_data(tried);
    }
    return modes;
  }

  /// With the spreads held. Each step tries many lengths at once.
  Mode climbed(const Eigen::RowVectorXd& start) {
    constexpr Place lengths = 16;
    Mode mode{start, heights_of(slopes_.evaluated(start, care_))[0]};
    for (int step = 0; step < most_steps_of_a_climb; ++step) {
      const Matrix curvature = slopes_.curvature_at(mode.place);
      slopes_.adapt_to(mode.place, curvature);
      mode.root = root_of(curvature(split_.rest, split_.rest));
      const Vector slope = slopes_.at(mode.place)(0, split_.rest).transpose();
      const Vector move = solved_with_root(mode.root, slope);
      if (!(slope.dot(move) > 0.02)) {
        break;
      }
      Matrix places = mode.place.replicate(lengths, 1);
      for (Place i = 0; i < lengths; ++i) {
        places(i, split_.rest) +=
            std::ldexp(4.0, static_cast<int>(i < 6 ? -i : 10 - 3 * i)) * move.transpose();
      }
      Place best = 0;
      const double height = heights_of(slopes_.evaluated(places, care_)).maxCoeff(&best);
      if (!(height > mode.height + 2e-3)) {
        break;
      }
      mode.place = places.row(best);
      mode.height = height;
    }
    return mode;
  }

  /// Moves the spreads to their marginal means, which a frame's own axes show, and the mode with
  /// them.
  Frame settled(Mode& mode) {
    constexpr Place reach = 16;
    const Vector grid = Vector::LinSpaced(2 * reach + 1, -4, 4);
    for (int round = 0;; ++round) {
      Frame frame(slopes_, split_, mode.place, widths_);
      Matrix centre = Matrix::Zero(1, posterior_.unknowns());
      bool is_settled = true;
      for (Place k = 0; k < widths_.size() && round < most_settlings; ++k) {
        const Place axis = std::ssize(split_.rest) + k;
        Matrix points = centre.replicate(grid.size(), 1);
        points.col(axis) = grid;
        Vector weights = heights_of(slopes_.evaluated(frame.image_of(points).places, care_)) +
                         frame.log_volumes(points);
        weights = (weights.array() - weights.maxCoeff()).exp();
        const double mean = weights.dot(grid) / weights.sum();
        const double sd =
            std::sqrt(weights.dot((grid.array() - mean).square().matrix()) / weights.sum());
        if (std::isfinite(mean)) {
          centre(0, axis) = mean;
          is_settled = is_settled && std::abs(mean) < 0.5 && sd > 0.6;
          widths_[k] =
              std::min(widths_[k] * (std::abs(mean) > 3 ? 2 : std::max(sd, 0.2)),
                       posterior_.widths()[split_.spreads[static_cast<std::size_t>(k)]] / 2);
        }
      }
      if (is_settled) {
        return frame;
      }
      mode = climbed(frame.image_of(centre).places);
    }
  }

  [[nodiscard]] double distance(const Mode& from, const Mode& to) const {
    const Eigen::RowVectorXd gap = (to.place - from.place)(split_.rest);
    return gap.lazyProduct(from.root).norm();
  }

  [[nodiscard]] std::string warning_of_rivals(const std::vector<Mode>& modes) const {
    for (const Mode& other : std::span(modes).subspan(1)) {
      const double lower = std::min(other.height, modes[0].height);
      // A long ridge has no valley between two of its points.
      if (other.log_mass() - modes[0].log_mass() > std::log(least_share_of_a_rival) &&
          heights_of(slopes_.evaluated((other.place + modes[0].place) / 2))[0] < lower - 2) {
        Place most = 0;
        (other.place - modes[0].place)
            .cwiseAbs()
            .cwiseQuotient(posterior_.widths().transpose())
            .maxCoeff(&most);
        return fmt::format(
            "the posterior has more than one mode, or a thin curved ridge: '{}' may be near {} or "
            "near {}. The draws do not weigh these rightly; narrow the priors to one of them",
            posterior_.prior(most).name, readable(posterior_.value_of(most, modes[0].place[most])),
            readable(posterior_.value_of(most, other.place[most])));
      }
    }
    return "";
  }

  Slopes& slopes_;
  const Posterior& posterior_;
  Random& random_;
  Split split_;
  Vector widths_;  // of the spreads
  Posterior::Care care_ = Posterior::Care::brief;
};

}  // namespace

Whereabouts find_posterior(Slopes& slopes, Random& random) {
  return ModeSearch(slopes, random).run();
}

}  // namespace episweep
