// A table's column of dates, weeks or months, in the spellings that spreadsheets save.
#pragma once

#include <cstdint>
#include <optional>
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

enum class Periods : std::uint8_t { unstated, iso_weeks, mmwr_weeks, months };

/// A week or a month, from the midnight that begins it to the one that ends it.
struct Period {
  Date begin;
  Date end;
};

/// Whether it has the form of a week or a month, as 2020-W52, 2023-01 and Jan 2023 have.
bool looks_like_a_period(const Cell& cell);

/// Of such a text, which fails if there is no such period. A bare 2023-01 is a month, unless
/// `periods` are weeks; so then is 202301.
std::optional<Period> period_in(const Cell& cell, const Span& where, Periods periods);

/// The same from two cells, of which a month may be a name.
Period period_of(const Cell& year, const Cell& part, const SourcePtr& source, Periods periods);

}  // namespace episweep
