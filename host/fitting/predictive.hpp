// The data beside what each draw of the posterior would have observed.
#pragma once

#include <vector>

#include "host/fitting/posterior.hpp"
#include "host/store/fit_file.hpp"

namespace episweep {

/// One observation from the distribution that has these arguments.
double replicate(kernel::NoiseKind kind, double first, double second, Random& random);

std::vector<FitResult::Observed> predicted_streams(const Observations& data,
                                                   const Posterior& posterior, const Matrix& draws,
                                                   Random random, const Context& context);

}  // namespace episweep
