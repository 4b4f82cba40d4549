// The flags that the commands which study a result share, and their reading.
#pragma once

#include "host/interface/command.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// RESULT, --where and --backend.
Options analysis_options();

/// --outputs and --over-time.
Options quantity_options();

/// --target and --probability.
Options target_options(Option::Count count);
double read_probability(const Arguments& arguments);

/// --cost and --burden.
Options cost_options(Option::Count count);

/// A share from 0 to 1, which may be written as 0.95 or 95%.
double read_share(const Span& text);

}  // namespace episweep
