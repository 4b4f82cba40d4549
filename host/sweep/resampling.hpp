// The key `weight` of [sample]: draws from a table, each as often as its weight says.
#pragma once

#include <vector>

#include "host/design/design.hpp"
#include "host/tables/csv_reader.hpp"

namespace episweep {

/// Replaces the columns' values by `sampling.count` of their rows, in a random order. The
/// resampling is systematic, so each row comes its expected number of times, rounded up or down.
void resample(std::vector<NumberColumn>& columns, const NumberColumn& weights, Sampling& sampling);

}  // namespace episweep
