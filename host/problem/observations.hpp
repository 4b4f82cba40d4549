// The data of a fit, and the distributions that they are taken to have.
#pragma once

#include <string>
#include <vector>

#include "host/model/reading/syntax.hpp"
#include "host/tables/csv_reader.hpp"
#include "kernels/outputs/noise_kind.hpp"

namespace episweep {

/// A column of the data, and its distribution.
struct Stream {
  std::string name;
  kernel::NoiseKind kind = kernel::NoiseKind::poisson;
  Syntax first;   // argument
  Syntax second;  // for Poisson's distribution, an infinite size
};

struct Observations {
  std::vector<Stream> streams;
  std::vector<double> times;          // of the data's rows, which are put in their order
  std::vector<NumberColumn> columns;  // the streams', then those that their arguments use

  /// The rows in which a stream has no gap.
  [[nodiscard]] std::vector<std::size_t> rows_observed(std::size_t stream) const;

  /// "14 rows of data, from 1978-01-22 to 1978-02-04"
  [[nodiscard]] std::string summary(const Calendar& calendar) const;
};

}  // namespace episweep
