// A model's steady states, and their branches. The command is above the report, as it also draws.
#pragma once

#include "host/analysis/bifurcations.hpp"
#include "host/interface/table.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// `by_group`, each equilibrium has a line for each label, and each array one column.
Table equilibria_table(const Model& model, const Assignments& settings, double start, bool by_group,
                       const Context& context);

/// The same for every point of each branch. The diagram must outlive it.
Table branches_table(const Model& model, const Diagram& diagram, bool by_group,
                     const Context& context);

}  // namespace episweep
