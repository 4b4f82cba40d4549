// What a bifurcation diagram shows, and what it means for control, in sentences.
#pragma once

#include "host/analysis/bifurcations.hpp"
#include "host/analysis/disease_free_branch.hpp"

namespace episweep {

/// Fills in the findings, and what is needed. `disease_free` is null if there is no such state.
void put_into_words(Diagram& diagram, const DiseaseFreeBranch* disease_free);

}  // namespace episweep
