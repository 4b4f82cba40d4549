#include "host/analysis/net_benefit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>

#include "host/analysis/smoother.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

constexpr std::uint64_t values_at_once = 2'000'000;
constexpr std::uint64_t most_regressed_samples = 200'000;
constexpr std::uint64_t most_regressed_values = 10'000'000;
constexpr std::uint64_t enough_to_regress = 500;

using Columns = std::vector<std::vector<double>>;

double mean_of(const std::vector<double>& values) {
  return static_cast<double>(std::accumulate(values.begin(), values.end(), 0.0L) / values.size());
}

/// What is lost on average by choosing the strategy with the best mean, and not each sample's best.
double mean_regret(const Columns& extra_costs, const Columns& averted, double price) {
  std::vector<double> best(averted[0].size(), -HUGE_VAL);
  std::vector<double> chosen;
  double best_mean = -HUGE_VAL;
  for (std::size_t strategy = 0; strategy < averted.size(); ++strategy) {
    std::vector<double> benefits(best.size());
    for (std::size_t i = 0; i < best.size(); ++i) {
      benefits[i] = price * averted[strategy][i] - extra_costs[strategy][i];
      best[i] = std::max(best[i], benefits[i]);
    }
    if (const double mean = mean_of(benefits); strategy == 0 || mean > best_mean) {
      best_mean = mean;
      chosen = std::move(benefits);
    }
  }
  std::ranges::transform(best, chosen, best.begin(), std::minus{});
  return mean_of(best);
}

/// The sums over the samples, at one price.
struct Sums {
  std::vector<long double> benefits;
  std::vector<long double> regrets;
  std::vector<double> wins;

  /// Benefits that are within their errors of the best are tied with it.
  void add(const std::vector<Outcomes::Values>& values, std::size_t sample, double price) {
    const auto loss = [&](std::size_t i) {
      return values[i].cost.values[sample] + price * values[i].burden.values[sample];
    };
    const auto error = [&](std::size_t i) {
      return values[i].cost.errors[sample] + price * values[i].burden.errors[sample];
    };
    std::size_t best = 0;
    for (std::size_t i = 1; i < wins.size(); ++i) {
      best = loss(i) < loss(best) ? i : best;
    }
    const auto is_tied = [&](std::size_t i) {
      return loss(i) - loss(best) <= error(i) + error(best);
    };
    double tied = 0;
    for (std::size_t i = 0; i < wins.size(); ++i) {
      tied += is_tied(i) ? 1 : 0;
    }
    for (std::size_t i = 0; i < wins.size(); ++i) {
      benefits[i] += loss(wins.size()) - loss(i);
      regrets[i] += is_tied(i) ? 0 : loss(i) - loss(best);
      wins[i] += is_tied(i) ? 1 / tied : 0;
    }
  }
};

}  // namespace

NetBenefits::NetBenefits(const Outcomes& outcomes, std::vector<std::uint64_t> strategies,
                         std::uint64_t reference)
    : outcomes_(outcomes), strategies_(std::move(strategies)), reference_(reference) {
  if (strategies_.size() > limits::appraised_points) {
    throw InputError("net benefits are compared for " + counted(limits::appraised_points, "point") +
                     " at most; choose fewer with " + option("where"));
  }
}

template <class Visit>
void NetBenefits::for_each_piece(std::uint64_t most, const Context& context, Visit visit) const {
  outcomes_.results.description().need_rows("the share of samples in which a strategy is best");
  const std::uint64_t all = std::min(most, outcomes_.samples());
  const std::uint64_t at_once = values_at_once / (strategies_.size() + 1);
  std::uint64_t whole = 0;
  for (std::uint64_t first = 0; first < all; first += at_once) {
    const RowRange piece{first, std::min(at_once, all - first)};
    std::vector<Outcomes::Values> values;
    for (const std::uint64_t point : strategies_) {
      context.throw_if_stopped();
      values.push_back(outcomes_.of(point, piece));
    }
    values.push_back(outcomes_.of(reference_, piece));
    std::vector<std::size_t> samples;
    for (std::size_t i = 0; i < piece.count; ++i) {
      const auto has_it = [&](const Outcomes::Values& one) { return one.has(i); };
      samples.insert(samples.end(), std::ranges::all_of(values, has_it) ? 1 : 0, i);
    }
    whole += samples.size();
    visit(piece, samples, values);
  }
  if (whole == 0) {
    throw InputError(
        "no sample has a cost and a burden at every point; leave out those that "
        "failed with " +
        option("where"));
  }
  if (outcomes_.results.description().has_replicates()) {
    context.caveat(Concern::study,
                   "replicates count as samples here, so `probability` and `evpi` also value "
                   "knowing how chance will fall, which no study can tell");
  }
  if (whole < all) {
    context.warn(
        Concern::study,
        fmt::format("net benefits leave out {} of {}, which failed or gave NaN at some point",
                    count_text(all - whole), counted(all, "sample")));
  }
}

std::vector<Appraisal> NetBenefits::at(std::span<const double> prices, const Context& context,
                                       std::uint64_t most) const {
  const std::size_t count = strategies_.size();
  std::vector<Sums> sums(prices.size(),
                         {std::vector<long double>(count), std::vector<long double>(count),
                          std::vector<double>(count)});
  double whole = 0;
  for_each_piece(most, context, [&](RowRange, const auto& samples, const auto& values) {
    whole += static_cast<double>(samples.size());
    for (std::size_t price = 0; price < prices.size(); ++price) {
      context.throw_if_stopped();
      for (const std::size_t sample : samples) {
        sums[price].add(values, sample, prices[price]);
      }
    }
  });
  std::vector<Appraisal> found;
  for (const Sums& one : sums) {
    Appraisal& appraisal = found.emplace_back();
    for (std::size_t i = 0; i < count; ++i) {
      appraisal.net_benefits.push_back(static_cast<double>(one.benefits[i] / whole));
      appraisal.probabilities.push_back(one.wins[i] / whole);
    }
    appraisal.evpi = static_cast<double>(std::ranges::min(one.regrets) / whole);
  }
  return found;
}

Columns NetBenefits::evppi(std::span<const double> prices, const Context& context) const {
  const std::vector<std::size_t> parameters =
      outcomes_.results.description().columns_of(Role::sampled);
  outcomes_.results.description().need_rows("the value of knowing a parameter");
  if (outcomes_.samples() == 1) {
    throw InputError(
        "the value of knowing a parameter needs many samples; give [sample] the design \"lhs\", "
        "and run the sweep again");
  }
  const std::uint64_t most =
      std::min(most_regressed_samples, most_regressed_values / strategies_.size());
  Columns extra_costs(strategies_.size());
  Columns averted(strategies_.size());
  std::vector<std::uint64_t> used;
  for_each_piece(most, context, [&](RowRange piece, const auto& samples, const auto& values) {
    for (const std::size_t sample : samples) {
      used.push_back(piece.first + sample);
      for (std::size_t i = 0; i < strategies_.size(); ++i) {
        extra_costs[i].push_back(values[i].cost.values[sample] - values.back().cost.values[sample]);
        averted[i].push_back(values.back().burden.values[sample] - values[i].burden.values[sample]);
      }
    }
  });
  if (used.size() < enough_to_regress) {
    context.warn(Concern::study,
                 fmt::format("the value of each parameter rests on only {}; take some thousands",
                             counted(used.size(), "sample")));
  } else if (most < outcomes_.sweep.design.samples()) {
    context.note("the value of each parameter is from the first " + counted(most, "sample"));
  }
  Columns found(prices.size());
  for (const std::size_t column : parameters) {
    context.throw_if_stopped();
    const std::vector<double> drawn = outcomes_.results.read(column, {0, used.back() + 1});
    std::vector<double> x(used.size());
    std::ranges::transform(used, x.begin(), [&](std::uint64_t sample) { return drawn[sample]; });
    const Smoother smooth(x);
    Columns expected_costs;
    Columns expected_averted;
    std::ranges::transform(extra_costs, std::back_inserter(expected_costs), std::cref(smooth));
    std::ranges::transform(averted, std::back_inserter(expected_averted), std::cref(smooth));
    for (std::size_t price = 0; price < prices.size(); ++price) {
      found[price].push_back(mean_regret(expected_costs, expected_averted, prices[price]));
    }
  }
  return found;
}

}  // namespace episweep
