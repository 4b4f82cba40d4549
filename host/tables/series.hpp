// Columns over time, from a table as an agency publishes it: long or wide, by date, week or month.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "host/tables/csv_header.hpp"
#include "host/tables/csv_reader.hpp"
#include "host/tables/date_cells.hpp"

namespace episweep {

/// Only the rows in which a column has one of some values.
struct RowChoice {
  struct Wanted {
    std::string text;
    bool is_number = false;  // then 39 is also 039 and 39.0
    Span span;
  };

  std::string column;
  Span span;
  std::vector<Wanted> values;
  bool is_list = false;
};

struct SeriesLayout {
  std::string time;  // the heading of the times, or of the weeks or months
  std::string year;  // of the years that those are in, if they have a column
  Periods periods = Periods::unstated;
  std::string across;  // if the header holds the times, the name of the cells under those
  std::vector<RowChoice> where;
  std::vector<RowChoice> keys;  // the columns whose labels tell the groups apart
  Names missing;                // more marks of a gap
  Calendar calendar;
  std::size_t most_rows = SIZE_MAX;

  /// Whether rows of equal time are added.
  [[nodiscard]] bool adds() const;
};

/// Rows in the order of their times. A gap is NaN. A cell that is no number is infinite, since it
/// may lie where it does not matter.
struct TimeSeries {
  NumberColumn times;          // of a week or a month, its end
  std::vector<double> begins;  // of weeks or months; else none
  std::vector<NumberColumn> columns;
  std::vector<Names> keys;         // the labels of each row
  std::vector<std::size_t> lines;  // where each begins in the text
  std::vector<std::size_t> parts;  // which of the values in lists each has, as one number
  bool has_dates = false;
  bool rises = true;  // in the order of the file
  bool falls = true;
  bool wraps = false;  // as from week 52 to week 1
};

/// A column of the rows with these labels.
struct ColumnPick {
  std::string name;
  std::size_t column = 0;
  Names keys;
};

class SeriesTable {
 public:
  /// The `needed` headings help to find the header.
  SeriesTable(SourcePtr source, SeriesLayout layout, const Names& needed);

  [[nodiscard]] const SeriesLayout& layout() const { return layout_; }
  [[nodiscard]] const Header& header() const { return header_; }
  [[nodiscard]] bool has(const std::string& heading) const;

  /// Doubts about its numbers are added to `warnings`.
  [[nodiscard]] TimeSeries read(const Names& headings, Names& warnings) const;

  /// With one row for each time. A sum that lacks one of its rows is a gap.
  [[nodiscard]] TimeSeries by_time(const TimeSeries& series, const std::vector<ColumnPick>& picks,
                                   Names& warnings) const;

  /// The text of another column in a row.
  [[nodiscard]] std::string text_at(const TimeSeries& series, std::size_t row,
                                    std::size_t place) const;

  /// A column that tells apart the rows which have the same time and labels.
  struct Difference {
    std::string column;
    std::string example;  // a total, if there is one
    bool has_total = false;
  };

  /// Its column is empty if there is none. Columns that are chosen from by a list do not count.
  [[nodiscard]] Difference difference_in(const TimeSeries& series) const;

 private:
  class Reader;

  SourcePtr source_;
  SeriesLayout layout_;
  Header header_;
};

/// Fails on a cell of a series that is no number.
[[noreturn]] void fail_as_no_observation(const Span& cell, std::string_view remedy);

/// Whether it is empty, or NA or the like.
bool is_plain_gap(std::string_view text);

/// Whether it is such a label as Total or All ages.
bool is_total(const std::string& label);

}  // namespace episweep
