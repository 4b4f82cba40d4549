// The figures of what drives each output.
#pragma once

#include <span>

#include "host/analysis/sensitivity.hpp"
#include "host/report/figures.hpp"

namespace episweep {

Figures index_figures(ResultView& view, Sensitivity& sensitivity);
Figures index_over_time_figures(ResultView& view, Sensitivity& sensitivity);

/// Each output against the parameters with the largest PRCC.
Figures scatter_figures(ResultView& view, Sensitivity& sensitivity);

/// A series of the leading index for each parameter, over some findings, the weightiest first.
std::vector<PlotSeries> leading_series(const ResultView& view, const Sensitivity& sensitivity,
                                       std::span<const Finding> findings);

/// "PRCC" for prcc.
std::string index_words(std::string_view kind);

}  // namespace episweep
