// The report: one HTML page that needs no other file and no network.
#pragma once

#include <string>
#include <vector>

#include "host/store/results.hpp"
#include "host/support/context.hpp"
#include "host/support/source.hpp"

namespace episweep {

/// Each condition, AXIS=VALUE, holds an axis at a value in every figure. The page is read away from
/// whatever made it, so its advice is in the words of the command line.
std::string report_page(const Results& results, const std::vector<Span>& conditions,
                        const Context& context);

}  // namespace episweep
