// Turns the rows of a fit's table into observations, each with the interval that it covers.
#pragma once

#include "host/problem/problem.hpp"
#include "host/sweep/data_keys.hpp"

namespace episweep {

/// What a column's values are.
enum class Coverage : std::uint8_t {
  own_row,
  accumulated,  // each covers the time since the last
  cumulative    // running totals
};

struct DataRows {
  std::vector<Span> time_cells;  // for each of the observations' times
  /// For each stream and each of those, where the value's interval begins. NaN if that is not
  /// known.
  std::vector<std::vector<double>> begins;
};

/// The series has a column for each of the streams first. It fills in all else of the observations.
/// Without an end, the problem takes every row after its start.
DataRows lay_out_rows(TimeSeries series, const std::vector<Coverage>& coverage,
                      const DataKeys& keys, const Problem& problem, Observations& data,
                      Names& warnings);

}  // namespace episweep
