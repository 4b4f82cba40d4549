// A table's column of dates, in the spellings that spreadsheets save.
#pragma once

#include <vector>

#include "host/support/dates.hpp"
#include "host/tables/csv_cells.hpp"

namespace episweep {

/// Whether it has the form of a date, as 30/01/2021 and 20210130 have.
bool looks_like_a_date(const Cell& cell);

/// The days since the start. The whole column decides whether days or months come first, and it is
/// refused if both readings are possible.
std::vector<double> read_dates(const Cells& cells, const SourcePtr& source,
                               const Calendar& calendar);

}  // namespace episweep
