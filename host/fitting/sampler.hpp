// One run of the sampler for few unknowns, which serves as a chain.
//
// Tempered sequential Monte Carlo finds the posterior: particles from the prior feel the likelihood
// more at each stage, and are moved by proposals from a fitted mixture and by differential
// evolution. The draws and the evidence then come from importance sampling with that mixture, so
// they inherit neither the particles' kinship nor their loose tolerance.
#pragma once

#include <atomic>
#include <cstdint>

#include "host/fitting/posterior.hpp"

namespace episweep {

struct Chain {
  Particles draws;             // of equal weight
  double effective_draws = 0;  // a draw that is repeated counts for less
  double log_evidence = 0;

  /// The shares of rows that failed: of the prior's, and of those proposed within the posterior's
  /// bulk.
  double failed_in_prior = 0;
  double failed_in_bulk = 0;
  kernel::Status commonest_failure = kernel::ok;

  double divergent = 0;  // the share of Hamiltonian moves
  std::string rival;     // a warning of another mode
};

/// Another thread may read it while the run goes on.
struct ChainProgress {
  std::atomic<double> share = 0;
  std::atomic<std::uint64_t> rows = 0;
};

/// These draws from the priors are nearly all impossible.
[[noreturn]] void refuse_impossible_data(const Particles& tried);

Chain sample_chain(const Posterior& posterior, Place particles, Place draws, Random random,
                   ChainProgress& progress, const Context& context);

}  // namespace episweep
