// Which of a workbook's number formats show a date. A date is stored as a plain number of days.
#pragma once

#include <string_view>

namespace episweep {

/// For a format that the workbook spells out, such as "mmm yy".
bool is_date_format(std::string_view code);

/// For one that it gives by its number alone.
bool is_built_in_date_format(int id);

}  // namespace episweep
