// Prints a table: aligned on a terminal, and as CSV with round-trip digits when piped.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "host/support/text.hpp"

namespace episweep::cli {

class Table {
 public:
  /// With `as_csv`, a terminal gets CSV too.
  explicit Table(const Names& headings, std::FILE* out = stdout, bool as_csv = false);

  Table& text(std::string_view cell);
  Table& texts(const Names& cells);

  /// `width` is 4 for a value that was computed in float32.
  Table& number(double value, std::size_t width = sizeof(double));

  /// Rows end by themselves, when they have a cell for each heading.
  void finish();

 private:
  void flush();

  std::FILE* out_;
  bool aligned_;
  std::size_t columns_;
  std::size_t column_ = 0;
  std::string csv_;
  Names cells_;  // waiting for their columns' widths
  std::vector<std::size_t> widths_;
  std::vector<bool> numeric_;
};

/// Writes to stdout.
void print(std::string_view text);

}  // namespace episweep::cli
