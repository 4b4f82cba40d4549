// What can be said of a model at one set of values: its series, its methods compared, its R0 and
// its equilibria.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "host/analysis/bifurcations.hpp"
#include "host/studies/table.hpp"
#include "host/support/context.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// The differential transform at the start of a sweep of one row, up to `order`.
Table series_table(const Sweep& sweep, std::size_t order, const Context& context);

/// The error of each fixed-step solver at the end of a sweep of one row.
Table comparison_table(const Sweep& sweep, const std::vector<Solver>& solvers,
                       const Context& context);

/// R0, and each parameter's normalised sensitivity index. An array of more than `most_entries` gets
/// one.
Table r0_table(const std::shared_ptr<const Model>& model, const Assignments& settings, double start,
               const std::optional<Syntax>& period, std::size_t most_entries,
               const Context& context);

/// `by_group`, each equilibrium has a line for each label, and each array one column.
Table equilibria_table(const Model& model, const Assignments& settings, double start, bool by_group,
                       const Context& context);

/// The same for every point of each branch. The diagram must outlive it.
Table branches_table(const Model& model, const Diagram& diagram, bool by_group,
                     const Context& context);

}  // namespace episweep
