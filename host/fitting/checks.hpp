// When not to believe a fit. Each warning is a warning with its remedy.
#pragma once

#include "host/fitting/chains.hpp"
#include "host/store/fit_file.hpp"

namespace episweep {

Names warnings_of_sampling(const Chains& chains, const FitResult& fit);

/// Of unknowns that are pressed against a bound, or lie far out in their priors.
Names warnings_of_priors(const Posterior& posterior, const FitResult& fit);

/// Of unknowns that the data cannot tell apart; empty if there are none.
std::string warning_of_separation(const Posterior& posterior, const Chains& chains);

/// Of data that lie far outside what the fitted model predicts.
Names warnings_of_data(const Observations& data, const FitResult& fit);

}  // namespace episweep
