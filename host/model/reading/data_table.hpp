// A quantity that a model reads from a table of times and values.
#pragma once

#include <string>
#include <vector>

#include "host/model/reading/groups.hpp"
#include "host/model/reading/statements.hpp"
#include "host/support/dates.hpp"

namespace episweep {

struct DataTable {
  /// A cell without a number, which leaves the series unknown between two times.
  struct Gap {
    double from = 0;
    double to = 0;
    Span cell;
  };
  std::string name;
  Span span;                  // of its statement
  bool linear = true;         // else each value holds until the next time
  std::vector<double> times;  // rising
  std::vector<double> values;
  Calendar calendar;
  Names warnings;
  std::vector<Gap> gaps;

  /// Fails unless the table covers the times from `start` to `end`, without a gap.
  void check_covers(double start, double end) const;
  [[nodiscard]] double at(double time) const;
};

/// Reads `data rain = linear("rain.csv", "day", "mm")`, perhaps with `town = "North"` after those.
DataTable read_data_table(const Statement& statement, const FileOpener& open,
                          const Calendar& calendar);

}  // namespace episweep
