#include "host/fitting/chains.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/fitting/hamiltonian.hpp"
#include "host/support/stopwatch.hpp"
#include "host/support/thread_pool.hpp"

namespace episweep {
namespace {

/// Up to the first, sequential Monte Carlo is as fast, and weighs modes. Up to the second it is
/// still worth a try where the other sampler has failed.
constexpr Place few_unknowns = 12;
constexpr Place unknowns_within_reach = 30;

/// In the square of the states times the unknowns. A batch of gradients then takes milliseconds.
constexpr Place least_work_to_share = 10'000;

using Reached = std::array<ChainProgress, chains_of_a_fit>;

/// The variance between the means of equal parts, and the mean variance within them.
std::pair<double, double> between_and_within(const Vector& values, Place parts) {
  const auto table =
      values.head(values.size() / parts * parts).reshaped(values.size() / parts, parts);
  const Eigen::RowVectorXd means = table.colwise().mean();
  return {(means.array() - means.mean()).square().sum() / static_cast<double>(parts - 1),
          (table.rowwise() - means).squaredNorm() / static_cast<double>(table.size() - parts)};
}

double split_rhat(std::span<const double> values) {
  constexpr Place halves = 2 * chains_of_a_fit;
  const auto [between, within] = between_and_within(normal_scores(values), halves);
  const double length = static_cast<double>(values.size()) / halves;
  return within > 0 || between > 0 ? std::sqrt((length - 1) / length + between / within) : 1;
}

/// Each chain has a thread for its own arithmetic, as far as there are `threads`.
std::vector<Chain> run_side_by_side(const std::function<Chain(std::size_t, Random)>& sample,
                                    std::size_t threads, const Reached& reached, Random& random,
                                    Progress& progress, const Stopwatch& stopwatch,
                                    const Context& context) {
  std::vector<Chain> chains(chains_of_a_fit);
  std::vector<Random> streams;
  streams.reserve(chains_of_a_fit);
  for (std::size_t i = 0; i < chains_of_a_fit; ++i) {
    streams.push_back(random.branch());
  }
  std::array<std::exception_ptr, chains_of_a_fit> errors;
  ThreadPool pool;
  pool.start(threads, [&](std::size_t thread) {
    for (std::size_t i = thread; i < chains_of_a_fit; i += threads) {
      try {
        chains[i] = sample(i, streams[i]);
      } catch (...) {
        errors.at(i) = std::current_exception();
      }
    }
  });
  while (!pool.wait_for(std::chrono::milliseconds(50))) {
    progress.share = 0;
    for (const ChainProgress& one : reached) {
      progress.share += one.share / chains_of_a_fit;
    }
    context.report_now_and_then(progress, stopwatch.seconds());
  }
  for (std::size_t i = 0; i < chains_of_a_fit; ++i) {
    if (errors.at(i)) {
      std::rethrow_exception(errors.at(i));
    }
    progress.solved += reached.at(i).rows;
  }
  return chains;
}

Chains joined_chains(std::vector<Chain> each) {
  Chains chains{std::move(each)};
  Eigen::ArrayXd evidences(chains_of_a_fit);
  double variance = 0;  // of a mean over all the chains, in that of one draw
  for (std::size_t i = 0; i < chains_of_a_fit; ++i) {
    chains.draws.append(chains.each[i].draws);
    evidences[static_cast<Place>(i)] = chains.each[i].log_evidence;
    variance += 1 / chains.each[i].effective_draws / (chains_of_a_fit * chains_of_a_fit);
  }
  chains.effective_draws = 1 / variance;
  chains.log_evidence =
      evidences.maxCoeff() + std::log((evidences - evidences.maxCoeff()).exp().mean());
  chains.log_evidence_error =
      std::sqrt((evidences - evidences.mean()).square().mean() / (chains_of_a_fit - 1));
  chains.spread_of_evidence = evidences.maxCoeff() - evidences.minCoeff();
  for (const auto& column : chains.draws.places.colwise()) {
    chains.rhats.push_back(rhat_of({column.data(), static_cast<std::size_t>(column.size())}));
  }
  return chains;
}

/// Each chain has its own share of the threads for its gradients, if those take long enough to be
/// worth waking a thread.
Chains hamiltonian_chains(const Posterior& posterior, Place draws, Random& random,
                          Progress& progress, const Stopwatch& stopwatch, const Context& context) {
  Context share = context;
  const auto states = std::ssize(posterior.sweep().problem.model->states());
  share.threads = states * states * posterior.unknowns() < least_work_to_share
                      ? 1
                      : std::max(context.threads / static_cast<int>(chains_of_a_fit), 1);
  share.on_progress = nullptr;
  Reached reached;
  std::vector<std::unique_ptr<Slopes>> slopes;
  for (ChainProgress& one : reached) {
    slopes.push_back(std::make_unique<Slopes>(posterior, one.rows, share));
  }
  Chains chains = joined_chains(run_side_by_side(
      [&](std::size_t i, Random own) {
        return sample_by_hamiltonian(*slopes[i], draws, own, reached.at(i));
      },
      context.threads > 2 ? chains_of_a_fit : static_cast<std::size_t>(context.threads), reached,
      random, progress, stopwatch, context));
  chains.has_strands = true;
  return chains;
}

/// The chains take turns at the engine.
Chains sequential_chains(const Posterior& posterior, Place draws, Random& random,
                         Progress& progress, const Stopwatch& stopwatch, const Context& context) {
  Place particles = 200 + 60 * posterior.unknowns();
  Chains chains;
  for (int round = 0; round < 3; ++round, particles *= 3) {
    Reached reached;
    chains = joined_chains(run_side_by_side(
        [&](std::size_t i, Random own) {
          return sample_chain(posterior, particles, draws, own, reached.at(i), context);
        },
        context.threads > 1 ? chains_of_a_fit : 1, reached, random, progress, stopwatch, context));
    if (chains.agree() && chains.effective_draws > 0.1 * static_cast<double>(chains.draws.size())) {
      break;
    }
    progress.stage = "sampling again, with more particles";
  }
  return chains;
}

}  // namespace

bool Chains::agree() const {
  // Few draws scatter by chance alone, and so does the evidence of hundreds of unknowns.
  return spread_of_evidence < (has_strands ? 3 : 0.5) &&
         std::ranges::max(rhats) < 1.01 + 12 / static_cast<double>(draws.size());
}

Chains sample_chains(const Posterior& posterior, std::uint64_t draws, std::uint64_t seed,
                     const Context& context) {
  Random random(seed);
  const Stopwatch stopwatch;
  Progress progress{.stage = "sampling"};
  const auto each = static_cast<Place>((draws + chains_of_a_fit - 1) / chains_of_a_fit);
  const bool is_sequential =
      posterior.unknowns() <= few_unknowns ||
      std::ranges::any_of(posterior.sweep().fit->targets, &FitTarget::is_range);
  Chains chains = (is_sequential ? sequential_chains : hamiltonian_chains)(
      posterior, each, random, progress, stopwatch, context);
  const auto is_doubtful = [](const Chain& chain) {
    return !chain.rival.empty() || chain.divergent > most_divergent;
  };
  if (!is_sequential && posterior.unknowns() <= unknowns_within_reach &&
      (!chains.agree() || std::ranges::any_of(chains.each, is_doubtful))) {
    progress.stage = "sampling again, in another way";
    if (Chains other = sequential_chains(posterior, each, random, progress, stopwatch, context);
        other.agree()) {
      chains = std::move(other);
    }
  }
  context.report_end(progress);
  chains.rows = progress.solved;
  return chains;
}

Vector normal_scores(std::span<const double> values) {
  std::vector<std::pair<double, Place>> order;
  order.reserve(values.size());
  for (const double value : values) {
    order.emplace_back(std::isnan(value) ? HUGE_VAL : value, std::ssize(order));
  }
  std::ranges::sort(order, {}, &std::pair<double, Place>::first);
  Vector scores(std::ssize(order));
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && order[end].first == order[first].first) {
      ++end;
    }
    const double rank = static_cast<double>(first + end + 1) / 2;
    const double score =
        kernel::exact::normal_quantile((rank - 0.375) / (static_cast<double>(order.size()) + 0.25));
    for (std::size_t i = first; i < end; ++i) {
      scores[order[i].second] = score;
    }
  }
  return scores;
}

double rhat_of(std::span<const double> values) {
  const double median = quantile_of(sorted_values(values), 0.5);
  std::vector<double> folded(values.size());
  std::ranges::transform(values, folded.begin(), [&](double x) { return std::abs(x - median); });
  return std::max(split_rhat(values), split_rhat(folded));
}

double effective_draws_of(std::span<const double> values, const Chains& chains) {
  const Vector known = Eigen::Map<const Vector>(values.data(), std::ssize(values));
  if (chains.has_strands) {
    return effective_size_of_strands(normal_scores(values), chains_of_a_fit * strands_of_a_chain) *
           static_cast<double>(known.array().isFinite().count()) /
           static_cast<double>(values.size());
  }
  if (!known.allFinite()) {
    return chains.effective_draws * static_cast<double>(known.array().isFinite().count()) /
           static_cast<double>(values.size());
  }
  const auto [between, within] = between_and_within(known, chains_of_a_fit);
  const double seen = chains_of_a_fit * (within + between) / between;
  return !chains.agree() && seen < chains.effective_draws ? seen : chains.effective_draws;
}

}  // namespace episweep
