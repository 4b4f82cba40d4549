// Reads a table of numbers from CSV as spreadsheets, R and pandas save it.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "host/support/source.hpp"

namespace episweep {

struct NumberColumn {
  std::string name;
  Span span;  // of its heading
  std::vector<double> values;
};

/// The header is the early line with the most cells for which `is_heading` holds; lines above it
/// are titles. Row names and empty rows and columns are dropped. Numbers whose reading is in doubt
/// are refused.
std::vector<NumberColumn> read_number_table(
    const SourcePtr& source, const std::function<bool(const std::string&)>& is_heading);

}  // namespace episweep
