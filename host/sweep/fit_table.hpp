// A sweep's [fit] table: the data, what is observed of them, and the priors.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "host/support/csv_reader.hpp"
#include "host/sweep/sampling.hpp"
#include "kernels/outputs/noise_kind.hpp"

namespace episweep {

/// A column of the data, and its distribution.
struct Stream {
  std::string name;
  kernel::NoiseKind kind = kernel::NoiseKind::poisson;
  Syntax first;   // argument
  Syntax second;  // for Poisson's distribution, an infinite size
};

struct FitTable {
  std::vector<Stream> streams;
  std::vector<double> times;          // of the data's rows, which are put in their order
  std::vector<NumberColumn> columns;  // the streams', then those that their arguments use

  /// The rows in which a stream has no gap.
  [[nodiscard]] std::vector<std::size_t> rows_observed(std::size_t stream) const;

  /// "14 rows of data, from 1978-01-22 to 1978-02-04"
  [[nodiscard]] std::string summary(const Calendar& calendar) const;
};

struct Sweep;

/// Sets the sweep's `fit` and `sampling`. One that has no end then ends with the data.
void read_fit_table(const Value& table, Sweep& sweep, const NameClaim& claim,
                    const TableOpener& open);

}  // namespace episweep
