// What a study returns. Its rows are worked out as they are read, so that a table can be larger
// than memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "host/store/description.hpp"

namespace episweep {

/// Takes a table's cells from left to right. A row ends when it has a cell for each heading.
class TableSink {
 public:
  TableSink() = default;
  TableSink(const TableSink&) = delete;
  TableSink& operator=(const TableSink&) = delete;
  virtual ~TableSink() = default;

  virtual void text(std::string_view cell) = 0;
  virtual void count(std::uint64_t value) = 0;

  /// `width` is 4 for a value that was computed in float32.
  virtual void number_of_width(double value, std::size_t width) = 0;

  /// After the last row, and before any remarks on the table as a whole.
  virtual void finish() = 0;

  void number(double value) { number_of_width(value, sizeof(double)); }

  void texts(const Names& cells) {
    for (const std::string& cell : cells) {
      text(cell);
    }
  }
};

enum class CellType : std::uint8_t { text, number, whole, truth };

struct TypedColumn {
  CellType type = CellType::number;
  std::vector<double> values;  // if there are `texts`, places among those
  Names texts;                 // each once
};

/// The results and the context that it was made from must outlive it.
struct Table {
  Names headings;
  /// Sends every row, and then finishes the sink. Diagnostics of the rows go to the study's
  /// context.
  std::function<void(TableSink& out)> write;
  /// By heading, for the columns whose cells come as text but are not, such as an axis's values.
  std::map<std::string, CellType> types;

  /// All of it at once, under each heading.
  [[nodiscard]] std::vector<TypedColumn> columns() const;
};

/// Whole numbers only if every label of the index is one, as in the result file.
CellType type_of_index(const Names& labels);

/// Of a result's axes and indices.
std::map<std::string, CellType> types_of(const Description& description);

}  // namespace episweep
