#include "host/fitting/hamiltonian.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/fitting/modes.hpp"

namespace episweep {
namespace {

constexpr double wanted_acceptance = 0.9;
constexpr int most_leaps = 128;

/// Strands are thinned until the worst unknown has this share of effective draws, within a budget.
constexpr double wanted_share = 0.22;
constexpr int most_thinning = 16;
constexpr int most_leaps_a_draw = 400;
constexpr Place least_length = 60;

/// A move diverges if its energy rises by this. With more than a few, the steps are shortened.
constexpr double divergent_energy = 1000;
constexpr double tolerated_divergences = 0.005;

double size_for_the_mean(const Vector& values, Place strands) {
  const Place length = values.size() / strands;
  Matrix table = values.head(length * strands).reshaped(length, strands);
  const Eigen::RowVectorXd means = table.colwise().mean();
  table.rowwise() -= means;
  const auto all = static_cast<double>(table.size());
  const double within = table.squaredNorm() / (all - static_cast<double>(strands));
  const double total = table.squaredNorm() / all + (means.array() - means.mean()).square().sum() /
                                                       static_cast<double>(strands - 1);
  const auto correlation = [&](Place lag) {
    const double covariance =
        table.topRows(length - lag).cwiseProduct(table.bottomRows(length - lag)).sum() / all;
    return lag == 0 ? 1 : 1 - (within - covariance) / total;
  };
  double time = -1;
  double pair = HUGE_VAL;
  for (Place lag = 0; lag + 1 < length && pair > 0 && total > 0; lag += 2) {
    pair = std::min(pair, correlation(lag) + correlation(lag + 1));
    time += 2 * std::max(pair, 0.0);
  }
  return all / std::max(time, 1.0);
}

Matrix normal_numbers(Place rows, Place columns, Random& random) {
  Matrix numbers(rows, columns);
  std::generate_n(numbers.data(), numbers.size(), [&] { return random.normal(); });
  return numbers;
}

Eigen::RowVectorXd sds_of(const Matrix& points) {
  const Eigen::RowVectorXd means = points.colwise().mean();
  return ((points.rowwise() - means).colwise().squaredNorm() / static_cast<double>(points.rows()))
      .cwiseSqrt();
}

/// Meng and Wong's (1996) estimate of the log evidence. Both hold the log of the posterior's
/// density over the proposal's: at as many of the posterior's draws as of the proposal's.
double bridged(const Vector& of_draws, const Vector& of_proposals) {
  double logarithm = of_draws.mean();
  for (int round = 0; round < 1000; ++round) {
    const double above = (1 + (logarithm - of_proposals.array()).min(700).exp()).inverse().sum();
    const double below = (1 + (of_draws.array() - logarithm).min(700).exp()).inverse().sum();
    const double change = std::log(above / below);
    logarithm += change;
    if (!(std::abs(change) > 1e-6)) {
      break;
    }
  }
  return logarithm;
}

class Hamiltonian {
 public:
  Hamiltonian(Slopes& slopes, Random random, ChainProgress& progress)
      : slopes_(slopes),
        random_(random),
        progress_(progress),
        found_(find_posterior(slopes, random_)),
        count_(slopes.posterior().unknowns()),
        scales_(Eigen::RowVectorXd::Ones(count_)),
        step_(std::pow(static_cast<double>(count_), -0.25)) {}

  Chain run(Place draws) {
    begin();
    warm_up(12, false);
    warm_up(25, true);
    warm_up(35, true);
    warm_up(15, false);
    progress_.share = 0.3;
    const Place length =
        std::max((draws + strands_of_a_chain - 1) / strands_of_a_chain, least_length);
    const Place all = length * strands_of_a_chain;
    kept_ = {Matrix(all, count_), Vector(all), Vector(all),
             std::vector(static_cast<std::size_t>(all), kernel::ok)};
    against_normal_.resize(all);
    sample(0, 1);
    for (int thinning = 1, shortenings = 0;;) {
      const double share = least_share();
      const int most = std::min(most_thinning, most_leaps_a_draw / leaps_for(time_));
      if (chain_.divergent > tolerated_divergences && shortenings++ < 2) {
        step_ *= 0.6;
        sample(0, thinning);
      } else if (share < wanted_share && 2 * thinning <= most) {
        keep_every_other();
        sample(length / 2, thinning *= 2);
      } else {
        break;
      }
    }
    chain_.log_evidence = log_evidence();
    Places rows;
    for (Place i = 0; i < draws; ++i) {
      rows.push_back(i * kept_.size() / draws);
    }
    chain_.draws = kept_.chosen(rows);
    chain_.effective_draws = static_cast<double>(draws);
    chain_.rival = found_.rival;
    progress_.share = 1;
    return std::move(chain_);
  }

 private:
  struct State {
    Matrix points;  // in the frame
    Matrix slopes;
    Particles particles;
    Vector heights;
  };

  Matrix slopes_at(const Matrix& points) {
    const Frame::Image image = found_.frame.image_of(points);
    return found_.frame.slopes_at(points, image, slopes_.at(image.places));
  }

  void evaluate(State& state) {
    state.particles = slopes_.evaluated(found_.frame.image_of(state.points).places);
    state.heights = state.particles.log_prior + state.particles.log_likelihood +
                    found_.frame.log_volumes(state.points);
  }

  /// A start that is far less likely than the frame says is drawn in towards the mode.
  void begin() {
    now_.points = normal_numbers(strands_of_a_chain + 1, count_, random_);
    now_.points.bottomRows(1).setZero();
    for (int round = 0; round < 30; ++round) {
      evaluate(now_);
      const double least = now_.heights[strands_of_a_chain] - static_cast<double>(count_) - 10;
      if ((now_.heights.array() > least).all()) {
        break;
      }
      for (Place row = 0; row < strands_of_a_chain; ++row) {
        now_.points.row(row) *= now_.heights[row] > least ? 1 : 0.6;
      }
    }
    now_.points.conservativeResize(strands_of_a_chain, count_);
    evaluate(now_);
    now_.slopes = slopes_at(now_.points);
  }

  [[nodiscard]] int leaps_for(double time) const {
    return static_cast<int>(std::min<double>(std::ceil(time / step_), most_leaps));
  }

  /// Each strand has a step of its own, so that none is caught where the usual is too long. One
  /// whose momentum runs away is given up, as it would be on the way back too.
  State leapt(Matrix& momenta, std::vector<bool>& is_lost) {
    Matrix strides(strands_of_a_chain, count_);
    for (Place row = 0; row < strands_of_a_chain; ++row) {
      strides.row(row) = step_ * (0.6 + 0.7 * random_.uniform()) * scales_;
    }
    State next{now_.points, now_.slopes};
    for (int leap = leaps_for(time_ * (0.5 + random_.uniform())); leap > 0; --leap) {
      momenta += strides.cwiseProduct(next.slopes) / 2;
      next.points += strides.cwiseProduct(momenta);
      for (Place row = 0; row < strands_of_a_chain; ++row) {
        auto lost = is_lost[static_cast<std::size_t>(row)];
        lost = lost || !(momenta.row(row).squaredNorm() <
                         2 * static_cast<double>(count_) + divergent_energy);
        if (lost) {
          next.points.row(row) = now_.points.row(row);
          momenta.row(row).setZero();
        }
      }
      next.slopes = slopes_at(next.points);
      // Where there is no slope a strand coasts, and only its end is judged.
      next.slopes = next.slopes.unaryExpr([](double x) { return std::isfinite(x) ? x : 0; });
      momenta += strides.cwiseProduct(next.slopes) / 2;
    }
    evaluate(next);
    return next;
  }

  /// Returns the mean chance of acceptance.
  double move() {
    Matrix momenta = normal_numbers(strands_of_a_chain, count_, random_);
    const Vector before = momenta.rowwise().squaredNorm() / 2 - now_.heights;
    std::vector<bool> is_lost(strands_of_a_chain);
    const State next = leapt(momenta, is_lost);
    const Vector rises = momenta.rowwise().squaredNorm() / 2 - next.heights - before;
    double chances = 0;
    for (Place row = 0; row < strands_of_a_chain; ++row) {
      const bool lost = is_lost[static_cast<std::size_t>(row)];
      const double chance =
          lost || std::isnan(rises[row]) ? 0 : std::exp(-std::max(rises[row], 0.0));
      chances += chance;
      chain_.divergent +=
          lost || (rises[row] > divergent_energy && std::isfinite(rises[row])) ? 1 : 0;
      if (const kernel::Status status = next.particles.status[static_cast<std::size_t>(row)];
          status != kernel::ok) {
        ++chain_.failed_in_bulk;
        chain_.commonest_failure = status;
      }
      if (random_.uniform() < chance) {
        now_.points.row(row) = next.points.row(row);
        now_.slopes.row(row) = next.slopes.row(row);
        now_.heights[row] = next.heights[row];
        now_.particles.take(row, next.particles);
      }
    }
    return chances / strands_of_a_chain;
  }

  /// It tunes the step. It may also set each coordinate's scale between those that the points and
  /// their slopes show, and the length of a move for the widest.
  void warm_up(Place moves, bool rescales) {
    Matrix points(moves * strands_of_a_chain, count_);
    Matrix slopes(points.rows(), count_);
    for (Place i = 0; i < moves; ++i) {
      step_ *= std::exp(2 * (move() - wanted_acceptance) / std::sqrt(static_cast<double>(i + 1)));
      points.middleRows(i * strands_of_a_chain, strands_of_a_chain) = now_.points;
      slopes.middleRows(i * strands_of_a_chain, strands_of_a_chain) = now_.slopes;
    }
    if (rescales) {
      means_ = points.colwise().mean();
      sds_ = sds_of(points).cwiseMax(1e-3);
      scales_ = sds_.cwiseQuotient(sds_of(slopes).cwiseMax(1e-2)).cwiseSqrt();
      time_ = std::numbers::pi / 2 * std::clamp(sds_.cwiseQuotient(scales_).maxCoeff(), 1.0, 4.0);
    }
  }

  /// They become the first half of each strand.
  void keep_every_other() {
    const Place length = kept_.size() / strands_of_a_chain;
    Places rows;
    for (Place row = 0; row < kept_.size(); ++row) {
      rows.push_back(row - row % length + std::min(2 * (row % length) + 1, length - 1));
    }
    kept_ = kept_.chosen(rows);
    against_normal_ = Vector(against_normal_(rows));
  }

  /// Fills each strand's draws from this one on.
  void sample(Place first, int thinning) {
    const Place length = kept_.size() / strands_of_a_chain;
    const Place all = (length - first) * strands_of_a_chain;
    chain_.divergent = chain_.failed_in_bulk = 0;
    const double begun = progress_.share;
    for (Place i = first; i < length; ++i) {
      for (int skipped = 0; skipped < thinning; ++skipped) {
        move();
      }
      const Vector ratios = now_.heights - log_normal_at(now_.points);
      for (Place row = 0; row < strands_of_a_chain; ++row) {
        kept_.places.row(row * length + i) = now_.particles.places.row(row);
        kept_.log_prior[row * length + i] = now_.particles.log_prior[row];
        kept_.log_likelihood[row * length + i] = now_.particles.log_likelihood[row];
        against_normal_[row * length + i] = ratios[row];
      }
      progress_.share = begun + 0.7 * (1 - begun) * static_cast<double>(i - first) /
                                    static_cast<double>(length - first);
    }
    chain_.divergent /= static_cast<double>(all * thinning);
    chain_.failed_in_bulk /= static_cast<double>(all * thinning);
  }

  [[nodiscard]] double least_share() const {
    double least = HUGE_VAL;
    for (Place j = 0; j < count_; ++j) {
      least = std::min(least, effective_size_of_strands(kept_.places.col(j), strands_of_a_chain));
    }
    return least / static_cast<double>(kept_.size());
  }

  /// Of the normal distribution that the warm-up showed, which owes nothing to the draws.
  [[nodiscard]] Vector log_normal_at(const Matrix& points) const {
    const double level =
        sds_.array().log().sum() + static_cast<double>(count_) * std::log(2 * std::numbers::pi) / 2;
    return -((points.rowwise() - means_).array().rowwise() / sds_.array())
                   .square()
                   .rowwise()
                   .sum() /
               2 -
           level;
  }

  double log_evidence() {
    const Place count = std::min<Place>(kept_.size(), 2000);
    State proposed{
        (normal_numbers(count, count_, random_).array().rowwise() * sds_.array()).rowwise() +
        means_.array()};
    evaluate(proposed);
    Vector of_draws(count);
    for (Place i = 0; i < count; ++i) {
      of_draws[i] = against_normal_[i * kept_.size() / count];
    }
    return bridged(of_draws,
                   (proposed.heights - log_normal_at(proposed.points)).unaryExpr([](double x) {
                     return std::isnan(x) ? -HUGE_VAL : x;
                   }));
  }

  Slopes& slopes_;
  Random random_;
  ChainProgress& progress_;
  Whereabouts found_;
  Place count_;  // of the unknowns
  Eigen::RowVectorXd scales_;
  double step_;
  double time_ = std::numbers::pi / 2;  // that a move takes on average
  Eigen::RowVectorXd means_;
  Eigen::RowVectorXd sds_;
  State now_;
  Particles kept_;
  Vector against_normal_;  // for each of those, the log of its density over the normal's
  Chain chain_;
};

}  // namespace

Chain sample_by_hamiltonian(Slopes& slopes, Place draws, Random random, ChainProgress& progress) {
  return Hamiltonian(slopes, random, progress).run(draws);
}

double effective_size_of_strands(const Vector& values, Place strands) {
  return std::min(size_for_the_mean(values, strands),
                  size_for_the_mean((values.array() - values.mean()).abs(), strands));
}

}  // namespace episweep
