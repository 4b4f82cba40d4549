// The flags that the commands which study a result share, and their reading.
#pragma once

#include "host/cli/command.hpp"
#include "host/studies/selection.hpp"
#include "host/support/context.hpp"

namespace episweep::cli {

/// RESULT, --where and --backend.
Options analysis_options();

/// --outputs and --over-time.
Options quantity_options();

/// Those two, and --where.
Selection read_selection(const Arguments& arguments);

/// A share from 0 to 1, which may be written as 0.95 or 95%.
double read_share(const Span& text);

}  // namespace episweep::cli
