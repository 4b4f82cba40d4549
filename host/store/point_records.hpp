// What a result without rows keeps of a point once all its samples are in.
#pragma once

#include <cstdint>
#include <vector>

#include "host/accumulators/point_sums.hpp"
#include "host/store/description.hpp"

namespace episweep {

/// Turns the description of a result with rows into that of one without. `goals` names the listed
/// targets, and `saltelli` is all zeros for any other design.
void drop_rows(Description& description, const Names& goals, kernel::SaltelliShape saltelli);

/// Whether each column has as many values as its role calls for.
bool has_whole_summaries(const Description& description);

/// The values of each column.
std::vector<std::vector<double>> record_of(const Description& description, const PointSums& sums);

}  // namespace episweep
