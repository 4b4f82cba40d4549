#include "host/tables/sheet_grid.hpp"

#include <algorithm>
#include <span>

#include "host/support/sorting.hpp"

namespace episweep {

void refuse_unknown_cells(const Span& text) {
  for (const std::string_view words : {uncomputed_cell, shared_number_cell}) {
    if (const std::size_t at = text.text().find(words); at != std::string_view::npos) {
      const std::size_t end = words.find(';');
      Span{text.source, text.offset + at, words.size()}.fail(
          "this cell is " + std::string(words.substr(0, end)), words.substr(end + 2));
    }
  }
}

/// Gives each line, from the top down, what the ranges over it put in its cells.
class SheetGrid::Filler {
 public:
  /// The ranges are in the order of their top rows.
  Filler(std::span<const Range> ranges, std::uint32_t first, std::uint32_t last)
      : ranges_(ranges), first_(first), last_(last), fills_(last - first + 1) {}

  void fill(std::uint32_t row, std::vector<std::string_view>& line) {
    for (; !ranges_.empty() && ranges_[0].top <= row; ranges_ = ranges_.subspan(1)) {
      begin(ranges_[0], row, line);
    }
    bool as_above = true;
    for (std::size_t i = 0; i < line.size(); ++i) {
      Column& column = fills_[i];
      if (row <= column.bottom && (line[i].empty() || (line[i] == "0" && !column.is_merged))) {
        if (column.is_merged && !column.content.starts_with('"') && !as_above) {
          column.content = shared_;
        }
        line[i] = column.content;
      }
      as_above = as_above && line[i] == column.above;
      column.above = line[i];
    }
  }

 private:
  struct Column {
    std::uint32_t bottom = 0;
    bool is_merged = false;
    std::string_view content;
    std::string_view above;
  };

  /// A merged cell stays in its first column, as a title or a heading over several does.
  void begin(const Range& range, std::uint32_t row, std::span<const std::string_view> line) {
    const std::uint32_t right = std::min(range.is_merged ? range.left : range.right, last_);
    for (std::uint32_t at = std::max(range.left, first_); at <= right; ++at) {
      Column& column = fills_[at - first_];
      const std::string_view own = line[at - first_];
      if (!range.is_merged) {
        column = {range.bottom, false, uncomputed_, column.above};
      } else if (range.top == row && !own.empty()) {
        column = {range.bottom, true, own, column.above};
      }
    }
  }

  std::string uncomputed_ = '"' + std::string(uncomputed_cell) + '"';
  std::string shared_ = '"' + std::string(shared_number_cell) + '"';
  std::span<const Range> ranges_;
  std::uint32_t first_;
  std::uint32_t last_;
  std::vector<Column> fills_;
};

void SheetGrid::add(std::uint32_t row, std::uint32_t column, std::string_view content) {
  // A short gap takes less room as empty cells than as another run.
  const std::uint32_t next = empty() ? 0 : runs_.back().column + runs_.back().cells;
  if (empty() || runs_.back().row != row || column < next || column > next + sizeof(Run)) {
    runs_.push_back({row, static_cast<std::uint16_t>(column), 0, contents_.size()});
  } else {
    contents_.append(column - next, '\0');
  }
  runs_.back().cells = static_cast<std::uint16_t>(column - runs_.back().column + 1);
  contents_.append(content).push_back('\0');
  first_column_ = std::min(first_column_, column);
  last_column_ = std::max(last_column_, column);
}

std::string SheetGrid::csv(const std::function<void(std::size_t)>& check_size) {
  if (!std::ranges::is_sorted(runs_, {}, &Run::row)) {
    sort_stably(runs_, {}, &Run::row);
  }
  std::ranges::sort(ranges_, {}, &Range::top);
  Filler filler(ranges_, first_column_, last_column_);
  std::string text;
  text.reserve(contents_.size());
  std::vector<std::string_view> line;
  std::uint32_t rows = 0;
  for (auto run = runs_.begin(); run != runs_.end();) {
    const std::uint32_t row = run->row;
    line.assign(last_column_ - first_column_ + 1, {});
    for (; run != runs_.end() && run->row == row; ++run) {
      for (std::size_t i = 0, at = run->offset; i < run->cells; ++i) {
        const std::string_view content = contents_.c_str() + at;
        at += content.size() + 1;
        std::string_view& cell = line[run->column - first_column_ + i];
        cell = content.empty() ? cell : content;
      }
    }
    filler.fill(row, line);
    text.append(row - rows - 1, '\n');
    for (const std::string_view cell : line) {
      text.append(cell).push_back(',');
      check_size(text.size());
    }
    text.back() = '\n';
    rows = row;
  }
  return text;
}

}  // namespace episweep
