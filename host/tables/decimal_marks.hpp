// Decides, from a whole table, whether its points and commas are decimal marks.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/tables/csv_cells.hpp"

namespace episweep {

struct SpeltNumber {
  double value = 0;
  char mark = 0;             // its decimal mark, as far as the text shows one
  bool is_grouped = false;   // it has the other mark between its thousands
  bool is_doubtful = false;  // its one mark could as well stand between thousands, as in 1,234
};

std::optional<SpeltNumber> spelt_number(const std::string& text);

[[noreturn]] void fail_as_no_number(const Cell& cell, const SourcePtr& source);

class DecimalMarks {
 public:
  DecimalMarks(SourcePtr source, char separator)
      : source_(std::move(source)), separator_(separator) {}

  /// Adds the cell's number to a column, which must stay where it is until `settle`. False if it is
  /// none.
  [[nodiscard]] bool add(const Cell& cell, std::vector<double>& column);

  /// Looks at a cell that is not read, for what it shows of the table's habits.
  void notice(const Cell& cell);

  /// Corrects the numbers whose mark has turned out to stand between thousands, and fails if that
  /// cannot be told. Returns a warning if it is only likely, and else nothing.
  std::string settle();

 private:
  struct Seen {
    std::optional<Span> first;
    std::optional<Span> certain;    // as a decimal mark, in a cell that is read
    std::optional<Span> elsewhere;  // the same, in one that is not
    bool is_beside_groups = false;
    std::map<std::vector<double>*, std::vector<std::size_t>> doubtful;  // places, by column

    void take_as_thousands() const;
  };

  [[nodiscard]] std::string warning_of_points() const;

  SourcePtr source_;
  char separator_;
  Seen comma_;
  Seen point_;
  bool has_trailing_zero_ = false;  // as in 1.120
};

}  // namespace episweep
