// The data of a fit, and the distributions that they are taken to have.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/model/reading/syntax.hpp"
#include "host/tables/csv_reader.hpp"
#include "kernels/outputs/noise_kind.hpp"

namespace episweep {

bool has_name(const Syntax& syntax, const std::string& name);

/// A column of the data, and its distribution.
struct Stream {
  std::string name;
  kernel::NoiseKind kind = kernel::NoiseKind::poisson;
  Syntax first;   // argument
  Syntax second;  // for Poisson's distribution, an infinite size
  /// If its incidences do not begin anew in every row: the column that is 0 where they go on.
  std::optional<std::size_t> restarts;

  /// The arguments, and all the names and calls within them.
  [[nodiscard]] std::vector<Syntax*> parts();
  [[nodiscard]] bool mentions(const std::string& other) const;
  [[nodiscard]] bool has_incidence() const {
    return calls(first, "incidence") || calls(second, "incidence");
  }
};

/// A value that an output should have: a normal distribution, or else a range.
struct FitTarget {
  std::string name;  // as it is written
  Syntax expression;
  double low = 0;  // the range, or the central 95%
  double high = 0;
  double mean = 0;
  double sd = 0;  // 0 for a range

  [[nodiscard]] bool is_range() const { return sd == 0; }

  /// How far a value is outside the range, in its widths.
  [[nodiscard]] double miss(double value) const;

  /// "1.5 to 3", or "0.45 (0.4 to 0.5)"
  [[nodiscard]] std::string text() const;
};

/// There may be no streams, if there are targets.
struct Observations {
  std::vector<FitTarget> targets;
  std::vector<Stream> streams;
  /// In their order: those of the data's rows, and of any others at which an interval begins.
  std::vector<double> times;
  std::vector<NumberColumn>
      columns;                  // the streams', those that their arguments use, and `restarts`
  std::vector<Names> weekdays;  // the seven unknowns of each `weekday`
  bool is_dated_by_beginnings = false;  // if so, a row's last day is the one before its time
  std::size_t rows_of_data = 0;
  double first_of_data = 0;      // the time of the first of those
  std::size_t rows_outside = 0;  // of the span, which are left out

  /// The rows in which a stream has no gap.
  [[nodiscard]] std::vector<std::size_t> rows_observed(std::size_t stream) const;

  /// "14 rows of data, from 1978-01-22 to 1978-02-04, and 2 targets"
  [[nodiscard]] std::string summary(const Calendar& calendar) const;
};

}  // namespace episweep
