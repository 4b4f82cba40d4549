// Several independent runs of the sampler, and whether they agree.
#pragma once

#include <span>
#include <vector>

#include "host/fitting/marginal.hpp"
#include "host/fitting/sampler.hpp"

namespace episweep {

constexpr std::size_t chains_of_a_fit = 4;

/// With a greater share of divergent moves, a part of the posterior may have been missed.
constexpr double most_divergent = 0.01;

struct Chains {
  std::vector<Chain> each;
  Particles draws;  // of one chain after another
  double effective_draws = 0;
  double log_evidence = 0;
  double log_evidence_error = 0;  // from the spread of the chains
  double spread_of_evidence = 0;  // from the least logarithm to the greatest
  std::vector<double> rhats;      // of each unknown
  std::uint64_t rows = 0;         // that were solved

  bool has_strands = false;  // of Hamiltonian Monte Carlo

  [[nodiscard]] bool agree() const;
};

/// Few unknowns get sequential Monte Carlo, which is run again with more particles if the chains
/// disagree, twice at most. Many get Hamiltonian Monte Carlo.
Chains sample_chains(const Posterior& posterior, std::uint64_t draws, std::uint64_t seed,
                     const Context& context);

/// Each value as the quantile of the normal distribution that has its rank. NaN counts as the
/// greatest.
Vector normal_scores(std::span<const double> values);

/// The rank-normalised split R-hat of Vehtari and others (2021), as ArviZ has it.
double rhat_of(std::span<const double> values);

/// That of their strands. Without those it is the chains' own count, or if they disagree, the fewer
/// that the spread of their means shows.
double effective_draws_of(std::span<const double> values, const Chains& chains);

}  // namespace episweep
