// The central 95% and 50%, and the median, of some draws over time.
#pragma once

#include <functional>
#include <vector>

#include "host/report/plots.hpp"
#include "host/store/fit_file.hpp"

namespace episweep {

/// The three traces. `quantiles` takes the place of a time and some levels.
using Levels = std::array<double, 5>;
std::vector<Trace> bands_of(
    const std::vector<double>& times,
    const std::function<Levels(std::size_t place, Levels levels)>& quantiles);

/// Of values that are [draw][time], from the time number `first` on.
std::vector<Trace> bands_over(const std::vector<double>& times, const std::vector<double>& values,
                              std::size_t first);

/// Its observations, to stand over bands.
Trace dots_of(const FitResult::Observed& stream);

}  // namespace episweep
