// Reads a sweep's table [store].
#pragma once

#include <array>

#include "host/sweep/document.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// What a result without rows holds besides the user's own names.
inline constexpr std::array names_of_summaries{
    "statistic",    "status_name",    "first_with_status", "method_name", "listed_target",
    "target_share", "target_unknown", "target_margin",     "sobol_sums",  "sobol_sum"};

/// The rest of the sweep must have been read.
void read_store_table(const Value& table, Sweep& sweep);

}  // namespace episweep
