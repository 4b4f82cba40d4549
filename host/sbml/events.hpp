// SBML's events as `when` statements.
#pragma once

#include "host/sbml/quantities.hpp"

namespace episweep {

Names event_lines(const SbmlModel& model, SbmlQuantities& quantities);

}  // namespace episweep
