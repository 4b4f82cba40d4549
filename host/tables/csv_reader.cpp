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
#include "host/tables/decimal_marks.hpp"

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
        marks_(source_, header.separator),
        dates_(places_.size()) {
    for (const std::size_t place : places_) {
      columns_.push_back({header.names[place], span_of(header.cells[place]), {}, ""});
    }
  }

  /// With a calendar, a column may hold dates.
  std::vector<NumberColumn> read(const Calendar* calendar = nullptr) {
    for_each_row(
        source_, header_, [&](Cells& cells, std::size_t) { add_row(cells, calendar != nullptr); },
        [&](const Cells& cells) { return pass_over(cells); });
    columns_[0].warning = marks_.settle();
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (calendar != nullptr && !dates_[i].empty()) {
        columns_[i].values = read_dates(dates_[i], source_, *calendar);
      }
    }
    if (columns_[0].values.empty()) {
      columns_[0].span.fail("the table has no rows", "add rows of numbers");
    }
    return std::move(columns_);
  }

 private:
  [[nodiscard]] Span span_of(const Cell& cell) const { return {source_, cell.offset, cell.length}; }

  bool pass_over(const Cells& cells) {
    if (!is_blank(cells)) {
      rows_of_earlier_files_ = rows_;
      return may_repeat_ && std::ranges::equal(cells, header_.cells, {}, &Cell::text, &Cell::text);
    }
    check_comment(source_, header_, cells, places_);
    // What CmdStan wrote above this line was its warm-up, and no draws of the posterior.
    if (may_repeat_ && !cells.empty() && cells[0].text == "# Adaptation terminated") {
      rows_ = rows_of_earlier_files_;
      for (std::size_t i = 0; i < columns_.size(); ++i) {
        columns_[i].values.resize(std::min(rows_, columns_[i].values.size()));
        dates_[i].resize(std::min(rows_, dates_[i].size()));
      }
    }
    return true;
  }

  void add_row(const Cells& cells, bool takes_dates) {
    if (cells.size() < (may_repeat_ ? last_heading() : places_.back()) + 1) {
      span_of(cells.back())
          .fail("this row has fewer cells than the header", "fill it or remove it");
    }
    for (std::size_t i = 0, kept = 0; i < cells.size(); ++i) {
      if (kept == places_.size() || places_[kept] != i) {
        marks_.notice(cells[i]);
        continue;
      }
      const bool is_date =
          !dates_[kept].empty() ||
          (rows_ == 0 && takes_dates && !looks_numeric(cells[i]) && looks_like_a_date(cells[i]));
      if (is_date) {
        dates_[kept].push_back(cells[i]);
      } else if (!marks_.add(cells[i], columns_[kept].values)) {
        fail_as_no_number(cells[i], source_);
      }
      ++kept;
    }
    check_headed(source_, header_, cells, places_.front());
    ++rows_;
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
  DecimalMarks marks_;
  std::vector<NumberColumn> columns_;
  std::vector<Cells> dates_;  // of the columns that hold them
  std::size_t rows_ = 0;
  std::size_t rows_of_earlier_files_ = 0;
};

}  // namespace

NumberTable read_number_table(const SourcePtr& source, const Names& wanted, const Names& unwanted,
                              const Calendar& calendar) {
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
    table.columns = ColumnReader(source, header, places, true).read(&calendar);
  }
  return table;
}

NumberColumn read_named_column(const SourcePtr& source, const std::string& heading) {
  const Header header = header_with(source, {heading});
  return ColumnReader(source, header, {header.find(heading).value_or(0)}, false).read()[0];
}

NumberColumn read_named_row(const SourcePtr& source, const std::string& name, const Names& headings,
                            const Span& use) {
  const Header header = header_with(source, headings);
  NumberColumn row{name, use, {}, ""};
  DecimalMarks marks(source, header.separator);
  Names known;
  for_each_row(source, header, [&](Cells& cells, std::size_t offset) {
    const auto is_named = [&](const Cell& cell) {
      return normal_name(cell.text) == normal_name(name);
    };
    if (std::ranges::none_of(cells, is_named)) {
      std::ranges::for_each(cells, [&](const Cell& cell) { marks.notice(cell); });
      const auto text = std::ranges::find_if_not(cells, looks_numeric);
      known.push_back(text == cells.end() ? "" : text->text);
      return;
    }
    if (!row.values.empty()) {
      span_of_line(source, cells)
          .fail(fmt::format("line {} is for '{}' too", row.span.line(), name),
                "keep one of the rows, or name something that only one has");
    }
    row.span = span_of_line(source, cells);
    check_headed(source, header, cells, 0);
    cells.resize(header.cells.size(), {"", offset, 0});
    for (const std::string& heading : headings) {
      if (const Cell& cell = cells[header.find(heading).value_or(0)];
          !marks.add(cell, row.values)) {
        fail_as_no_number(cell, source);
      }
    }
  });
  if (row.values.empty()) {
    use.fail("the table has no row '" + name + "'",
             suggestion(name, known, "spell it as the table does"));
  }
  row.warning = marks.settle();
  return row;
}

std::vector<TextColumn> read_text_columns(const SourcePtr& source, const std::string& heading) {
  const Header header = header_with(source, {heading});
  std::vector<TextColumn> columns;
  for (const std::string& name : header.names) {
    columns.push_back({name, {}, {}});
  }
  for_each_row(source, header, [&](Cells& cells, std::size_t) {
    cells.resize(columns.size(), {"", cells.back().offset, cells.back().length});
    for (std::size_t i = 0; i < columns.size(); ++i) {
      columns[i].texts.push_back(normal_name(trimmed(cells[i].text)));
      columns[i].spans.push_back({source, cells[i].offset, cells[i].length});
    }
  });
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
