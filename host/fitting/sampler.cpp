#include "host/fitting/sampler.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/fitting/mixture.hpp"
#include "host/store/status.hpp"

namespace episweep {
namespace {

/// A stage takes the effective size down to this share of what it was.
constexpr double kept_at_a_stage = 0.5;
constexpr int most_stages = 400;

/// Particles are moved until no coordinate is more correlated than this with where it began.
constexpr double forgotten = 0.4;
constexpr int most_sweeps = 40;

/// Proposals are added until their effective size is this many times the draws, so that few repeat.
constexpr double surplus = 1.6;
constexpr int most_lessons = 8;
constexpr Place most_proposals_a_draw = 60;
constexpr Place most_proposed_values = 20'000'000;

/// In proportion, with the largest as 1.
Vector weights_from(const Vector& logarithms) {
  const double highest = logarithms.maxCoeff();
  return logarithms.unaryExpr(
      [&](double x) { return x - highest > -700 ? std::exp(x - highest) : 0; });
}

/// Systematic resampling: a row is taken as often as its weight says, to within one.
Places resampled(const Vector& weights, Place count, Random& random) {
  const double gap = weights.sum() / static_cast<double>(count);
  double ahead = gap * random.uniform();
  Places rows;
  for (Place row = 0; row < weights.size(); ++row) {
    for (ahead -= weights[row]; ahead < 0 && std::ssize(rows) < count; ahead += gap) {
      rows.push_back(row);
    }
  }
  rows.resize(static_cast<std::size_t>(count), rows.back());
  return rows;
}

double largest_correlation(const Matrix& before, const Matrix& after) {
  double largest = 0;
  for (Place j = 0; j < before.cols(); ++j) {
    const Vector a = before.col(j).array() - before.col(j).mean();
    const Vector b = after.col(j).array() - after.col(j).mean();
    largest = std::max(largest, a.dot(b) / (a.norm() * b.norm()));
  }
  return largest;
}

class Sampler {
 public:
  Sampler(const Posterior& posterior, Random random, ChainProgress& progress,
          const Context& context)
      : posterior_(posterior), random_(random), progress_(progress), context_(context) {}

  Chain run(Place particles, Place draws) {
    begin(particles);
    for (int stage = 1; power_ < 1; ++stage) {
      const double rise = stage == most_stages ? 1 - power_ : next_rise();
      const Vector weights = weights_from(rise * particles_.log_likelihood);
      power_ = rise == 1 - power_ ? 1 : power_ + rise;
      const Mixture mixture(particles_.places, weights, random_);
      particles_ = particles_.chosen(resampled(weights, particles, random_));
      move(mixture);
      progress_.share = 0.7 * std::pow(power_, 0.2);
    }
    posterior_.check_reached(particles_.places, context_);
    rough_ = false;
    sample_by_importance(draws);
    progress_.share = 1;
    return std::move(chain_);
  }

 private:
  Particles evaluated(Matrix places) {
    progress_.rows += static_cast<std::uint64_t>(places.rows());
    return posterior_.at(std::move(places), context_,
                         rough_ ? Posterior::Care::rough : Posterior::Care::full);
  }

  /// Of the rows that `counts` picks. It notes the commonest cause.
  template <class Counts>
  double share_failed(const Particles& points, Counts counts) {
    std::array<double, 256> causes{};
    for (Place row = 0; row < points.size(); ++row) {
      causes.at(points.status[static_cast<std::size_t>(row)]) += counts(row) ? 1 : 0;
    }
    const double solved = std::exchange(causes[kernel::ok], 0);
    const double failed = std::reduce(causes.begin(), causes.end());
    if (failed > 0) {
      chain_.commonest_failure =
          static_cast<kernel::Status>(std::ranges::max_element(causes) - causes.begin());
    }
    return failed / (failed + solved);
  }

  void begin(Place count) {
    Places possible;
    for (int round = 0; round < 50 && 4 * std::ssize(possible) < count; ++round) {
      particles_.append(evaluated(posterior_.draw_from_prior(count, random_)));
      for (Place row = particles_.size() - count; row < particles_.size(); ++row) {
        possible.insert(
            possible.end(),
            std::isfinite(particles_.log_likelihood[row] + particles_.log_prior[row]) ? 1 : 0, row);
      }
    }
    chain_.failed_in_prior = share_failed(particles_, [](Place) { return true; });
    if (std::ssize(possible) < 5) {
      posterior_.check_reached(particles_.places, context_);
      refuse_impossible_data(particles_);
    }
    particles_ = particles_.chosen(possible);
  }

  /// The greatest step in the likelihood's power that keeps enough of the effective size.
  [[nodiscard]] double next_rise() const {
    const auto keeps_enough = [&](double rise) {
      return effective_size(weights_from(rise * particles_.log_likelihood)) >=
             kept_at_a_stage * static_cast<double>(particles_.size());
    };
    double high = 1 - power_;
    if (keeps_enough(high)) {
      return high;
    }
    double low = std::max(power_ / 100, 1e-300);
    while (high > 1.05 * low) {
      const double middle = std::sqrt(low) * std::sqrt(high);
      (keeps_enough(middle) ? low : high) = middle;
    }
    return std::min(low, 1 - power_);
  }

  /// Metropolis' rule for each particle. Returns the share that moved.
  double accept(const Particles& proposed, const Vector& log_correction) {
    double moved = 0;
    for (Place row = 0; row < particles_.size(); ++row) {
      const double gain = proposed.log_prior[row] - particles_.log_prior[row] +
                          power_ * (proposed.log_likelihood[row] - particles_.log_likelihood[row]) +
                          log_correction[row];
      if (std::log(random_.uniform()) < gain) {
        particles_.take(row, proposed);
        ++moved;
      }
    }
    return moved / static_cast<double>(particles_.size());
  }

  void move_by_mixture(const Mixture& mixture) {
    const Particles proposed = evaluated(mixture.draw(particles_.size(), random_));
    accept(proposed, mixture.log_density(particles_.places) - mixture.log_density(proposed.places));
  }

  /// Along the difference of two others. One move in ten takes it whole, which can cross between
  /// modes.
  void move_by_differences() {
    const auto count = static_cast<std::size_t>(particles_.size());
    const double usual = 2.38 / std::sqrt(2.0 * static_cast<double>(posterior_.unknowns()));
    Matrix places = particles_.places;
    for (Place row = 0; row < particles_.size(); ++row) {
      const auto from = static_cast<Place>(random_.below(count));
      const auto to = static_cast<Place>(random_.below(count));
      const double step = random_.below(10) == 0 ? 1 : usual * stride_ * (0.5 + random_.uniform());
      places.row(row) += step * (particles_.places.row(to) - particles_.places.row(from));
    }
    const double moved = accept(evaluated(std::move(places)), Vector::Zero(particles_.size()));
    stride_ = std::clamp(stride_ * std::exp(2 * (moved - 0.25)), 1e-3, 1.5);
  }

  void move(const Mixture& mixture) {
    const auto state = [&] {
      Matrix all(particles_.size(), particles_.places.cols() + 1);
      all << particles_.places, particles_.log_likelihood;
      return all;
    };
    const Matrix before = state();
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
      sweep % 2 == 0 ? move_by_mixture(mixture) : move_by_differences();
      if (!(largest_correlation(before, state()) > forgotten)) {
        break;
      }
    }
  }

  struct Proposals {
    Particles points;
    Vector log_weights;
    Vector weights;
    double size = 0;  // effective

    [[nodiscard]] double efficiency() const { return size / static_cast<double>(points.size()); }
  };

  void propose(const Mixture& mixture, Place count, Proposals& all) {
    const Particles more = evaluated(mixture.draw(count, random_));
    all.points.append(more);
    all.log_weights.conservativeResize(all.points.size());
    all.log_weights.tail(count) =
        more.log_prior + more.log_likelihood - mixture.log_density(more.places);
    all.weights = weights_from(all.log_weights);
    all.size = all.weights.sum() > 0 ? effective_size(all.weights) : 0;
  }

  /// Adds some proposals to the weighted points that the mixture is fitted to.
  void learn_from(const Proposals& proposed) {
    // One heavy proposal must not draw a whole component onto itself.
    Vector weights = proposed.weights.cwiseMin(
        proposed.weights.sum() / std::sqrt(static_cast<double>(proposed.points.size())) / 2);
    weights *= effective_size(weights) / weights.sum();
    Places heavy;
    for (Place row = 0; row < weights.size(); ++row) {
      heavy.insert(heavy.end(), weights[row] > 0.02 ? 1 : 0, row);
    }
    particles_.append(proposed.points.chosen(heavy));
    lesson_weights_.conservativeResize(particles_.size());
    lesson_weights_.tail(std::ssize(heavy)) = weights(heavy);
  }

  /// Proposals are added until there are enough. If they are too wasteful for that, the mixture
  /// learns from them, and they begin again; the last time they go on for as long as is allowed.
  std::pair<Mixture, Proposals> weighted_proposals(Place draws) {
    const Place trial = 2 * particles_.size();
    const Place most =
        std::max(4 * draws, std::min(most_proposals_a_draw * std::max<Place>(draws, 1000),
                                     most_proposed_values / posterior_.unknowns()));
    const double wanted = surplus * static_cast<double>(std::max<Place>(draws, 500));
    lesson_weights_ = Vector::Constant(particles_.size(), 0.3);
    for (int round = 0;; ++round) {
      Mixture mixture(particles_.places, lesson_weights_, random_);
      mixture.add_safety_net();
      const double least_efficiency = round < most_lessons ? 0.35 * std::pow(0.75, round) : 0;
      Proposals all;
      propose(mixture, trial, all);
      while (all.efficiency() >= least_efficiency && all.size < wanted &&
             all.points.size() < most) {
        const double lacking = std::min(1.05 * (wanted - all.size) / all.efficiency(),
                                        4.0 * static_cast<double>(all.points.size()));
        propose(mixture, std::min(static_cast<Place>(lacking) + 100, most - all.points.size()),
                all);
        progress_.share = 0.7 + 0.3 * std::min(all.size / wanted, 1.0);
      }
      if (all.efficiency() >= least_efficiency) {
        return {std::move(mixture), std::move(all)};
      }
      learn_from(all);
    }
  }

  void sample_by_importance(Place draws) {
    const auto [mixture, all] = weighted_proposals(draws);
    const auto& [proposed, log_weights, weights, size] = all;
    if (size == 0) {
      throw InputError(
          "no proposal near the posterior could be solved at the fit's tolerance; try method = "
          "\"auto\" in [solver]");
    }
    chain_.log_evidence = log_weights.maxCoeff() + std::log(weights.mean());
    Places rows = resampled(weights, draws, random_);
    double squares = 0;
    for (auto first = rows.begin(), end = first; first != rows.end(); first = end) {
      end = std::upper_bound(first, rows.end(), *first);
      squares += std::pow(static_cast<double>(end - first), 2);
    }
    chain_.effective_draws = static_cast<double>(draws) * static_cast<double>(draws) / squares;
    note_failures(mixture, proposed, rows);
    random_.shuffle(rows);
    particles_ = proposed.chosen(rows);
    // Repeats are moved apart. That can only help, and the effective size takes no credit for it.
    if (chain_.effective_draws < static_cast<double>(draws) / 3) {
      move(mixture);
    }
    chain_.draws = std::move(particles_);
  }

  /// The bulk is where the mixture is at least as dense as at the thinnest twentieth of the draws.
  void note_failures(const Mixture& mixture, const Particles& proposed, const Places& kept) {
    if (std::ranges::count(proposed.status, kernel::ok) == proposed.size()) {
      return;
    }
    const Vector densities = mixture.log_density(proposed.places);
    Vector of_draws = densities(kept);
    std::nth_element(of_draws.begin(), of_draws.begin() + of_draws.size() / 20, of_draws.end());
    chain_.failed_in_bulk = share_failed(
        proposed, [&](Place row) { return densities[row] >= of_draws[of_draws.size() / 20]; });
  }

  const Posterior& posterior_;
  Random random_;
  ChainProgress& progress_;
  const Context& context_;
  Particles particles_;
  Vector lesson_weights_;  // of the particles, once the tempering is over
  double power_ = 0;       // of the likelihood
  double stride_ = 1;      // of the differences, as a share of the usual
  bool rough_ = true;
  Chain chain_;
};

}  // namespace

void refuse_impossible_data(const Particles& tried) {
  std::array<Place, 256> causes{};
  for (const kernel::Status status : tried.status) {
    ++causes.at(status);
  }
  const bool most_failed = 2 * std::exchange(causes[kernel::ok], 0) < tried.size();
  const StatusText failure =
      status_text(static_cast<kernel::Status>(std::ranges::max_element(causes) - causes.begin()));
  throw InputError(fmt::format(
      "the data are impossible under nearly all of {} from the priors. {}",
      counted(static_cast<std::uint64_t>(tried.size()), "draw"),
      most_failed
          ? fmt::format("Most rows failed as {}: {}. A distribution's argument can be "
                        "undefined too, as a negative mean or sd is",
                        failure.name, failure.advice)
          : "Look for a count above 0 where the model's mean is 0, or above a binomial's trials"));
}

Chain sample_chain(const Posterior& posterior, Place particles, Place draws, Random random,
                   ChainProgress& progress, const Context& context) {
  return Sampler(posterior, random, progress, context).run(particles, draws);
}

}  // namespace episweep
