#include "host/analysis/global_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>
#include <utility>

#include "host/model/algebra/derivative.hpp"
#include "host/support/sorting.hpp"

namespace episweep {
namespace {

using Candidates = std::vector<Candidate>;

constexpr Score no_score{HUGE_VAL, HUGE_VAL, HUGE_VAL};
constexpr int most_generations = 5000;

bool is_close(const Score& a, const Score& b, double tolerance) {
  const auto close = [&](double x, double y) {
    return x == y || std::abs(x - y) <= tolerance * std::min(std::abs(x), std::abs(y));
  };
  return close(a.shortfall, b.shortfall) && a.missing == b.missing &&
         (a.shortfall > 0 || close(a.objective, b.objective));
}

/// A Latin hypercube, in the part of the cube within `reach` of `centre`.
Candidates scattered(const std::vector<double>& centre, double reach, std::size_t count,
                     Random& random) {
  Candidates points(count, {centre, no_score});
  std::vector<std::size_t> slices = first_indices(count);
  for (std::size_t i = 0; i < centre.size(); ++i) {
    random.shuffle(slices);
    for (std::size_t j = 0; j < count; ++j) {
      points[j].place[i] = std::lerp(
          std::max(centre[i] - reach, 0.0), std::min(centre[i] + reach, 1.0),
          (static_cast<double>(slices[j]) + random.uniform()) / static_cast<double>(count));
    }
  }
  return points;
}

class Population {
 public:
  explicit Population(Candidates members) : members_(std::move(members)) {
    memory_.fill({0.6, 0.9});
  }

  static Population about(const Candidate& centre, double reach, Random& random) {
    Candidates members = scattered(centre.place, reach, 10 + 5 * centre.place.size(), random);
    members[0].place = centre.place;
    return Population(std::move(members));
  }

  [[nodiscard]] const Candidate& best() const { return members_[0]; }

  /// The first generation scores the members themselves.
  void add_trials(Candidates& trials, Random& random) {
    settings_.clear();
    for (const Candidate& member : members_) {
      trials.push_back(generations_ == 0 ? member : trial_for(member, random));
    }
  }

  void take(std::span<Candidate> trials, Random& random) {
    double steps = 0;
    double squares = 0;
    double crossovers = 0;
    double successes = 0;
    for (std::size_t i = 0; i < members_.size(); ++i) {
      if (generations_ > 0 && trials[i].score < members_[i].score) {
        steps += settings_[i].step;
        squares += settings_[i].step * settings_[i].step;
        crossovers += settings_[i].crossover;
        ++successes;
        archive_.size() < members_.size()
            ? archive_.push_back(members_[i])
            : void(archive_[random.below(archive_.size())] = members_[i]);
      }
      if (trials[i].score <= members_[i].score) {
        members_[i] = std::move(trials[i]);
      }
    }
    if (successes > 0) {
      memory_.at(updates_++ % memory_.size()) = {squares / steps, crossovers / successes};
    }
    sort_stably(members_, {}, &Candidate::score);
    middles_.push_back(members_[members_.size() / 2].score);
    ++generations_;
  }

  [[nodiscard]] bool has_converged(double tolerance) const {
    const std::size_t patience = 30 + 4 * best().place.size();
    const bool has_stalled =
        generations_ > patience &&
        is_close(middles_.back(), middles_[generations_ - 1 - patience], tolerance);
    return generations_ > 3 &&
           (has_stalled ||
            (best().score.shortfall == 0 && is_close(best().score, middles_.back(), tolerance) &&
             generations_ > 10) ||
            distance(best(), members_[members_.size() / 2]) + distance(best(), members_.back()) <
                1e-12);
  }

  /// Whether another is ahead by several times all that this one is still likely to gain.
  [[nodiscard]] bool is_outrun_by(const Score& other) const {
    const std::size_t memory = 10 + 2 * best().place.size();
    if (generations_ <= memory || other.shortfall > 0) {
      return false;
    }
    const Score& own = best().score;
    const Score& earlier = middles_[generations_ - 1 - memory];
    return own.shortfall > 0
               ? own.shortfall > 5 * (earlier.shortfall - own.shortfall)
               : earlier.shortfall == 0 &&
                     own.objective - other.objective > 5 * (earlier.objective - own.objective);
  }

 private:
  struct Setting {
    double step;
    double crossover;
  };

  /// A step towards one of the best fifth, and along the difference of two others.
  Candidate trial_for(const Candidate& member, Random& random) {
    const Setting& usual = memory_.at(random.below(memory_.size()));
    double step = 0;
    while (step <= 0) {
      step =
          std::min(usual.step + 0.1 * std::tan(std::numbers::pi * (random.uniform() - 0.5)), 1.0);
    }
    const Setting setting = settings_.emplace_back(
        Setting{step, std::clamp(usual.crossover + 0.1 * random.normal(), 0.0, 1.0)});
    const Candidate& good = members_[random.below(members_.size() / 5 + 1)];
    const Candidate& from = members_[random.below(members_.size())];
    const std::size_t other = random.below(members_.size() + archive_.size());
    const Candidate& to =
        other < members_.size() ? members_[other] : archive_[other - members_.size()];
    Candidate trial = member;
    const std::size_t certain = random.below(trial.place.size());
    for (std::size_t i = 0; i < trial.place.size(); ++i) {
      if (i == certain || random.uniform() < setting.crossover) {
        const double x = member.place[i];
        const double moved = x + step * (good.place[i] - x + from.place[i] - to.place[i]);
        trial.place[i] = moved < 0 ? x / 2 : (moved > 1 ? (x + 1) / 2 : moved);
      }
    }
    return trial;
  }

  Candidates members_;  // the best first
  Candidates archive_;  // that were beaten
  std::array<Setting, 6> memory_{};
  std::vector<Setting> settings_;  // of the trials
  std::vector<Score> middles_;     // of each generation
  std::size_t updates_ = 0;
  std::size_t generations_ = 0;
};

/// Adds each population's best to `found`, the best first. A generation of all is one batch.
void evolve(std::vector<Population> open, double tolerance, const Scorer& score, Random& random,
            Candidates& found) {
  Score best = found.empty() ? no_score : found[0].score;
  for (int generation = 1; !open.empty(); ++generation) {
    Candidates trials;
    std::vector<std::size_t> firsts;
    for (Population& population : open) {
      firsts.push_back(trials.size());
      population.add_trials(trials, random);
    }
    score(trials);
    for (std::size_t i = 0; i < open.size(); ++i) {
      open[i].take(std::span(trials).subspan(firsts[i]), random);
      best = std::min(best, open[i].best().score);
    }
    std::erase_if(open, [&](const Population& population) {
      const bool ends = generation == most_generations || population.has_converged(tolerance) ||
                        population.is_outrun_by(best);
      found.insert(found.end(), ends ? 1 : 0, population.best());
      return ends;
    });
  }
  sort_stably(found, {}, &Candidate::score);
}

/// The points that have no better one nearby, the best first.
Candidates local_bests(const Candidates& sorted, double reach, std::size_t most) {
  Candidates bests;
  for (auto point = sorted.begin(); point != sorted.end() && bests.size() < most; ++point) {
    if (std::none_of(sorted.begin(), point,
                     [&](const Candidate& better) { return distance(better, *point) < reach; })) {
      bests.push_back(*point);
    }
  }
  return bests;
}

double reach_of_scan(std::size_t dimensions, const SearchEffort& effort) {
  return std::pow(1.5 / static_cast<double>(effort.scanned), 1 / static_cast<double>(dimensions));
}

}  // namespace

double distance(const Candidate& a, const Candidate& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.place.size(); ++i) {
    largest = std::max(largest, std::abs(a.place[i] - b.place[i]));
  }
  return largest;
}

Candidates scan(std::size_t dimensions, const SearchEffort& effort,
                const std::vector<std::vector<double>>& given, const Scorer& score,
                Random& random) {
  Candidates points = scattered(std::vector(dimensions, 0.5), 0.5, effort.scanned, random);
  // Doing nothing and doing everything are worth a look, and may be all that meets the target.
  points[0].place.assign(dimensions, 0);
  points[1].place.assign(dimensions, 1);
  for (const std::vector<double>& place : given) {
    points.push_back({place, no_score});
  }
  score(points);
  sort_stably(points, {}, &Candidate::score);
  return local_bests(points, reach_of_scan(dimensions, effort), effort.regions);
}

Exploration explore(std::size_t dimensions, const SearchEffort& effort, const Scorer& score,
                    Random& random) {
  std::vector<Population> populations;
  for (const Candidate& centre : scan(dimensions, effort, {}, score, random)) {
    populations.push_back(Population::about(centre, reach_of_scan(dimensions, effort), random));
  }
  // Wider searches follow, each twice the size of the last, until two agree on the best.
  Candidates found;
  bool agree = false;
  for (std::size_t size = 20 + 8 * dimensions, round = 0; round < 4 && !agree; size *= 2, ++round) {
    populations.emplace_back(scattered(std::vector(dimensions, 0.5), 0.5, size, random));
    evolve(std::exchange(populations, {}), effort.tolerance, score, random, found);
    agree = found.size() > 1 && (is_close(found[0].score, found[1].score, 30 * effort.tolerance) ||
                                 distance(found[0], found[1]) < 0.01);
  }
  return {local_bests(found, 0.05, found.size()), agree};
}

Candidate polish(const Candidates& starts, double tolerance, const Scorer& score, Random& random,
                 const std::optional<Candidate>& rival) {
  std::vector<Population> populations;
  for (const Candidate& start : starts) {
    populations.push_back(Population::about(start, 0.08, random));
  }
  Candidates found = rival ? Candidates{*rival} : Candidates{};
  evolve(std::move(populations), tolerance, score, random, found);

  // The search only nears a bound. It is taken if it is no worse, to the tolerance. Another axis
  // may have to make up for the move, where the target is only just met.
  Candidate best = found[0];
  for (std::size_t i = 0; i < best.place.size(); ++i) {
    Candidate bound{best.place, no_score};
    bound.place[i] = std::round(best.place[i]);
    const double gap = distance(bound, best);
    if (gap == 0 || gap >= 0.01) {
      continue;
    }
    Candidates trials{bound};
    for (std::size_t j = 0; j < 2 * best.place.size() && gap < 1e-5; ++j) {
      double& other = trials.emplace_back(bound).place[j / 2];
      other = other == std::round(other)
                  ? other
                  : std::clamp(other + (j % 2 == 0 ? 3 : -3) * gap, 0.0, 1.0);
    }
    score(trials);
    const Candidate& trial = *std::ranges::min_element(trials, {}, &Candidate::score);
    best = trial.score <= best.score || is_close(trial.score, found[0].score, tolerance) ? trial
                                                                                         : best;
  }
  return best;
}

}  // namespace episweep
