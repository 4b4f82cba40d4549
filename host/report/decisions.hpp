// The sections of a report that answer a question: how much is enough, what is the cheapest mix,
// and what is worth its cost.
#pragma once

#include "host/report/document.hpp"
#include "host/report/page.hpp"
#include "host/report/result_view.hpp"

namespace episweep {

/// Each that the options ask for. Outputs named `cost` and `burden` ask for the last by themselves.
void add_decisions(Document& page, ResultView& view, const ReportOptions& options,
                   const Context& context);

void add_cost_effectiveness(Document& page, ResultView& view, const ReportOptions& options,
                            const Context& context);

}  // namespace episweep
