#include "host/tables/csv_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/support/source.hpp"
#include "host/support/text.hpp"
#include "host/tables/csv_header.hpp"
#include "host/tables/date_cells.hpp"

namespace episweep {
namespace {

/// Rows that have lost their own header would pass for a title.
void check_above(const SourcePtr& source, const Header& header) {
  std::size_t at = 0;
  for (Cells cells; cells = take_line(source->text, at, header.separator), at < header.end;) {
    if (cells.size() > 1 && cells.size() == header.cells.size() &&
        std::ranges::all_of(cells, looks_numeric)) {
      span_of_line(source, cells)
          .fail(fmt::format("this row stands above the header, which is on line {}",
                            span_of_line(source, header.cells).line()),
                "move the header to the top, or keep each table in a file of its own");
    }
  }
}

/// What R and pandas call a column of row names.
bool is_row_names(const std::string& heading) {
  return heading.empty() || heading.starts_with("Unnamed: ") || heading == "...1";
}

/// R's write.table gives its row names no heading, and quotes them.
bool has_unheaded_row_name(const Cells& cells, const Header& header, std::string_view text) {
  return cells.size() == header.cells.size() + 1 && cells[0].length > 0 &&
         text[cells[0].offset] == '"' && cells[0].text.find_first_of(".,") == std::string::npos &&
         !cells.back().text.empty();
}

bool is_gap(const Cell& cell) {
  static const Names spellings{"", "na", "nan", "n/a", "#n/a", "<na>"};
  return std::ranges::count(spellings, lower_case(trimmed(cell.text))) > 0;
}

/// Goes through the rows under a header, and keeps some of their cells.
class ColumnReader {
 public:
  /// With `may_repeat`, the header may come again, as in files that were joined.
  ColumnReader(SourcePtr source, const Header& header, std::vector<std::size_t> places,
               bool may_repeat)
      : source_(std::move(source)),
        header_(header),
        places_(std::move(places)),
        may_repeat_(may_repeat),
        marks_(header.separator) {
    for (const std::size_t place : places_) {
      columns_.push_back({header.names[place], span_of(header.cells[place]), {}, ""});
    }
  }

  void allow_gaps() { has_gaps_ = true; }

  /// The column named `time`, if any, may hold dates.
  std::vector<NumberColumn> read(const std::string& time = "", const Calendar& calendar = {}) {
    Cells times;
    for (std::size_t at = header_.end; at < source_->text.size();) {
      Cells cells = take_line(source_->text, at, header_.separator);
      if (is_row(cells)) {
        add_row(std::move(cells), time, times);
      }
    }
    // 20210130 is a number too, unless there is a start date.
    const auto is_date = [&](const Cell& cell) {
      return looks_like_a_date(cell) && (calendar.start || !looks_numeric(cell));
    };
    for (NumberColumn& column : columns_) {
      if (column.name == time && std::ranges::any_of(times, is_date)) {
        column.values = read_dates(times, source_, calendar);
      } else if (column.name == time) {
        std::ranges::transform(times, std::back_inserter(column.values),
                               [&](const Cell& cell) { return marks_.read(cell, source_); });
      }
    }
    marks_.check();
    columns_[0].warning = marks_.warning();
    if (columns_[0].values.empty()) {
      columns_[0].span.fail("the table has no rows", "add rows of numbers");
    }
    return std::move(columns_);
  }

 private:
  [[nodiscard]] Span span_of(const Cell& cell) const { return {source_, cell.offset, cell.length}; }

  bool is_row(const Cells& cells) {
    if (is_blank(cells)) {
      const auto is_number = [&](std::size_t place) { return looks_numeric(cells[place]); };
      if (cells.size() == header_.cells.size() && std::ranges::all_of(places_, is_number)) {
        span_of(cells[0]).fail(
            "this line could be a comment, or a row whose first cell starts with #",
            "remove the # to keep the row, or else remove the line");
      }
      // What CmdStan wrote above this line was its warm-up, and no draws of the posterior.
      if (may_repeat_ && !cells.empty() && cells[0].text == "# Adaptation terminated") {
        for (NumberColumn& column : columns_) {
          column.values.resize(rows_of_earlier_files_);
        }
      }
      return false;
    }
    if (!std::ranges::is_permutation(cells, header_.cells, {}, &Cell::text, &Cell::text)) {
      return true;
    }
    if (!may_repeat_ || !std::ranges::equal(cells, header_.cells, {}, &Cell::text, &Cell::text)) {
      fail_as_two_tables(source_, header_.cells, cells);
    }
    rows_of_earlier_files_ = columns_[0].values.size();
    return false;
  }

  void add_row(Cells cells, const std::string& time, Cells& times) {
    if (has_unheaded_row_name(cells, header_, source_->text)) {
      cells.erase(cells.begin());
    }
    if (has_gaps_ && cells.size() < header_.cells.size() && header_.separator != ' ') {
      cells.resize(header_.cells.size(), {"", cells.back().offset + cells.back().length, 0});
    }
    if (cells.size() < (may_repeat_ ? last_heading() : places_.back()) + 1) {
      span_of(cells.back())
          .fail("this row has fewer cells than the header", "fill it or remove it");
    }
    for (std::size_t i = 0, kept = 0; i < cells.size(); ++i) {
      if (kept < places_.size() && places_[kept] == i) {
        NumberColumn& column = columns_[kept++];
        column.cells.insert(column.cells.end(), has_gaps_ ? 1 : 0, span_of(cells[i]));
        if (has_gaps_ && !cells[i].text.empty()) {
          check_observation(cells[i], column.name == time);
        }
        if (column.name == time) {
          times.push_back(cells[i]);
        } else {
          column.values.push_back(has_gaps_ && is_gap(cells[i]) ? std::nan("")
                                                                : marks_.read(cells[i], source_));
        }
      } else if (i > places_.front() && !cells[i].text.empty() &&
                 (i >= header_.cells.size() || header_.cells[i].text.empty())) {
        span_of(cells[i]).fail(
            "this cell has no heading",
            "name its column; with decimal commas, separate cells by semicolons");
      } else {
        marks_.notice(cells[i], source_);
      }
    }
  }

  void check_observation(const Cell& cell, bool is_time) const {
    if (!looks_numeric(cell) && !(is_time ? looks_like_a_date(cell) : is_gap(cell))) {
      span_of(cell).fail(
          "'" + cell.text + "' is not a " + (is_time ? "time" : "number"),
          is_time ? "write a number, or a date such as 2021-01-30; remove any row of totals"
                  : "write a plain number, or for a gap NA or nothing; remove any row of totals");
    }
  }

  /// A sampler that was cut short leaves a last row whose last number may lack digits.
  [[nodiscard]] std::size_t last_heading() const {
    std::size_t place = header_.cells.size() - 1;
    while (place > 0 && header_.cells[place].text.empty()) {
      --place;
    }
    return place;
  }

  SourcePtr source_;
  const Header& header_;
  std::vector<std::size_t> places_;
  bool may_repeat_;
  bool has_gaps_ = false;
  DecimalMarks marks_;
  std::vector<NumberColumn> columns_;
  std::size_t rows_of_earlier_files_ = 0;
};

Header header_with(const SourcePtr& source, const Names& headings) {
  Header header =
      find_header(source, headings, "the columns '" + joined(headings, "' and '") + "'", true);
  for (const auto& heading : headings) {
    if (const auto count = std::ranges::count(header.names, heading); count != 1) {
      Span{source, header.cells[0].offset, header.cells[0].length}.fail(
          fmt::format("the table has {} column '{}'", count == 0 ? "no" : "more than one", heading),
          count == 0 ? suggestion(heading, header.names) : "rename one");
    }
  }
  return header;
}

std::vector<NumberColumn> columns_under(const SourcePtr& source, const Names& headings,
                                        const std::optional<Calendar>& calendar, bool with_gaps) {
  const Header header = header_with(source, headings);
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < header.names.size(); ++i) {
    places.insert(places.end(), std::ranges::count(headings, header.names[i]) > 0 ? 1 : 0, i);
  }
  ColumnReader reader(source, header, places, false);
  if (with_gaps) {
    reader.allow_gaps();
  }
  const std::vector<NumberColumn> found =
      calendar ? reader.read(headings[0], *calendar) : reader.read();
  std::vector<NumberColumn> columns;
  for (const auto& heading : headings) {
    columns.push_back(*std::ranges::find(found, heading, &NumberColumn::name));
  }
  return columns;
}

}  // namespace

NumberTable read_number_table(const SourcePtr& source, const Names& wanted, const Names& unwanted) {
  Names known = wanted;
  known.insert(known.end(), unwanted.begin(), unwanted.end());
  const Header header = find_header(source, known, "a parameter of the model", false);
  check_above(source, header);
  NumberTable table;
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < header.cells.size(); ++i) {
    if (std::ranges::count(wanted, header.names[i]) > 0) {
      places.push_back(i);
    } else if (!is_row_names(header.names[i])) {
      table.others.push_back(
          {header.names[i], {source, header.cells[i].offset, header.cells[i].length}, {}, ""});
    }
  }
  if (!places.empty()) {
    table.columns = ColumnReader(source, header, places, true).read();
  }
  return table;
}

std::vector<NumberColumn> read_named_columns(const SourcePtr& source, const Names& headings,
                                             const std::optional<Calendar>& calendar) {
  return columns_under(source, headings, calendar, false);
}

std::vector<NumberColumn> read_columns_with_gaps(const SourcePtr& source, const Names& headings,
                                                 const Calendar& calendar) {
  return columns_under(source, headings, calendar, true);
}

Names read_headings(const SourcePtr& source, const Names& headings) {
  return header_with(source, headings).names;
}

std::vector<TextColumn> read_text_columns(const SourcePtr& source, const std::string& heading) {
  const Header header = header_with(source, {heading});
  std::vector<TextColumn> columns;
  for (const std::string& name : header.names) {
    columns.push_back({name, {}, {}});
  }
  for (std::size_t at = header.end; at < source->text.size();) {
    Cells cells = take_line(source->text, at, header.separator);
    if (is_blank(cells)) {
      continue;
    }
    if (std::ranges::is_permutation(cells, header.cells, {}, &Cell::text, &Cell::text)) {
      fail_as_two_tables(source, header.cells, cells);
    }
    if (has_unheaded_row_name(cells, header, source->text)) {
      cells.erase(cells.begin());
    }
    cells.resize(columns.size(), {"", cells.back().offset, cells.back().length});
    for (std::size_t i = 0; i < columns.size(); ++i) {
      columns[i].texts.push_back(normal_name(trimmed(cells[i].text)));
      columns[i].spans.push_back({source, cells[i].offset, cells[i].length});
    }
  }
  if (columns[0].texts.empty()) {
    span_of_line(source, header.cells).fail("the table has no rows", "add a row for each label");
  }
  return columns;
}

Names comparable_labels(const Names& labels) {
  Names loose = labels;
  for (auto& text : loose) {
    for (const std::string_view dash : {"–", "—", "−"}) {
      text = replaced(text, dash, "-");
    }
    std::erase(text, ' ');
    std::ranges::transform(text, text.begin(),
                           [](unsigned char c) { return c < 128 ? std::tolower(c) : c; });
  }
  const auto distinct = [](const Names& all) { return std::set(all.begin(), all.end()).size(); };
  return distinct(loose) == distinct(labels) ? loose : labels;
}

}  // namespace episweep
