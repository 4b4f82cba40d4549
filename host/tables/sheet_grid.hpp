// The cells of one sheet, held in little more room than their CSV takes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/source.hpp"

namespace episweep {

/// What stands in the CSV for a cell whose value cannot be known. It is no number, so the cell is
/// refused if it is read, with these words in the error, and does no harm otherwise.
constexpr std::string_view uncomputed_cell =
    "a formula without a stored value; open the workbook in a spreadsheet and save it";
constexpr std::string_view shared_number_cell =
    "a number merged over several rows; give each row its own value";

/// For a reader of texts, or one that has failed: fails at the first such cell within `text`.
void refuse_unknown_cells(const Span& text);

/// Rows and columns count from 1.
struct CellRange {
  std::uint32_t top = 0;
  std::uint32_t left = 0;
  std::uint32_t bottom = 0;
  std::uint32_t right = 0;
};

class SheetGrid {
 public:
  /// `content` is as CSV spells it: a number, or a text in quotes. Cells may come in any order.
  void add(std::uint32_t row, std::uint32_t column, std::string_view content);

  /// A text or a date that is merged over several rows holds for each. So does a number, if nothing
  /// to its left tells the rows apart; otherwise it may as well be their total.
  void merge(const CellRange& range) { ranges_.push_back({range, true}); }

  /// Of an array formula that was never computed, whose cells are missing or 0.
  void mark_uncomputed(const CellRange& range) { ranges_.push_back({range, false}); }

  [[nodiscard]] bool empty() const { return runs_.empty(); }
  [[nodiscard]] std::size_t bytes() const { return contents_.size(); }

  /// Every line with cells has as many as the widest, from the first column that is used.
  /// `check_size` is told the length as it grows.
  std::string csv(const std::function<void(std::size_t)>& check_size);

 private:
  /// Cells that follow each other in a row.
  struct Run {
    std::uint32_t row;
    std::uint16_t column;
    std::uint16_t cells;
    std::size_t offset;  // in `contents_`
  };

  struct Range : CellRange {
    bool is_merged;
  };

  class Filler;

  std::string contents_;  // each ends in a null
  std::vector<Run> runs_;
  std::vector<Range> ranges_;
  std::uint32_t first_column_ = UINT32_MAX;
  std::uint32_t last_column_ = 0;
};

}  // namespace episweep
