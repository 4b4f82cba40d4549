// The data beside what each draw of the posterior would have observed.
#pragma once

#include <vector>

#include "host/fitting/posterior.hpp"
#include "host/store/fit_file.hpp"

namespace episweep {

std::vector<FitResult::Observed> predicted_streams(const Observations& data,
                                                   const Posterior& posterior, const Matrix& draws,
                                                   Random random, const Context& context);

}  // namespace episweep
