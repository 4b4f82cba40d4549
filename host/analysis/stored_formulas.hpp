// Targets and costs, worked out from a result.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/analysis/lazy_column.hpp"
#include "host/analysis/noise.hpp"
#include "host/design/draws.hpp"
#include "host/problem/formulas.hpp"

namespace episweep {

/// For the samples at a point. The results and the draws must outlive the values.
LazyColumn samples_of(const Formula& formula, const ResultFile& results, const Draws& draws,
                      std::uint64_t point);

/// A goal's margins at a point. In a result without rows, it must be listed.
LazyColumn margins_of(const Goal& goal, const ResultFile& results, const Draws& draws,
                      std::uint64_t point);

/// Whether its mean at a point follows from those of the outputs.
bool follows_from_means(const Formula& formula, const Design& design);

struct FormulaValues {
  std::vector<double> values;
  std::vector<double> errors;  // how far the outputs' own could move each
};

/// For some rows of a result. Without rows, each has the value at its point's means.
FormulaValues values_with_errors(const Formula& formula, const ResultFile& results,
                                 const Draws& draws, RowRange rows, std::span<const Noise> noises);

}  // namespace episweep
