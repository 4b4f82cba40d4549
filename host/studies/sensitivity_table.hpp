// The indices of sensitivity that a result's design supports, for each quantity.
#pragma once

#include "host/analysis/sensitivity.hpp"
#include "host/studies/selection.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// Writing the table fails at its end if no quantity that varies could be given an index.
Table sensitivity_table(const Results& results, const Selection& selection,
                        const SensitivityOptions& options, const Context& context);

}  // namespace episweep
