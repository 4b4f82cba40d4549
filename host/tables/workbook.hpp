// One sheet of an Excel workbook (.xlsx), as CSV.
#pragma once

#include <string>
#include <string_view>

#include "host/support/unpacking.hpp"

namespace episweep {

/// Each row of the sheet is that line of the text. Dates come as year-month-day, and formulas as
/// their stored values. Without a `sheet`, just one visible sheet may have cells. A line break
/// within a cell becomes a vertical tab. sheet_grid.hpp says what becomes of merged cells, and of
/// formulas that were never computed.
std::string workbook_as_csv(std::string_view bytes, const std::string& name,
                            const std::string& sheet, SizeLimit limit);

}  // namespace episweep
