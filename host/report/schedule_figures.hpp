// The figures of a result with [controls].
#pragma once

#include "host/report/document.hpp"
#include "host/report/result_view.hpp"

namespace episweep {

/// The schedules, and then the trajectories beside those without control.
void add_schedules(Document& page, ResultView& view, const Context& context);

}  // namespace episweep
