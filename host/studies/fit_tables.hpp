// What a fit has found, as a table.
#pragma once

#include "host/store/fit_file.hpp"
#include "host/studies/table.hpp"
#include "host/support/context.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// A line for each unknown and each output, and then the fit's doubts. The fit must outlive it.
Table posterior_table(const FitResult& fit, const Context& context);

/// A line for each unknown, and one for the log likelihood.
Table best_fit_table(const Sweep& sweep, const Context& context);

}  // namespace episweep
