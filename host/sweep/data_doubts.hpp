// Signs that a fit's table needs a key that [fit] does not give. Each warning names the key.
#pragma once

#include "host/sweep/data_rows.hpp"

namespace episweep {

/// Of several places in one table, or weeks of several years. Empty if there is no such sign.
std::string warning_of_layout(const SeriesTable& table, const TimeSeries& series, const Value& fit);

/// Of dates that seem to begin their intervals.
std::string warning_of_interval(const TimeSeries& series, const Calendar& calendar);

/// Where rows are regular, one that was left out makes a count stand for two intervals.
std::string warning_of_long_interval(const Observations& data, std::size_t stream,
                                     const DataRows& rows, double start);

/// Of one stream's counts, which are compared with an incidence over their own rows.
Names warnings_of_counts(const Observations& data, std::size_t stream, const std::string& heading,
                         const Value& fit);

}  // namespace episweep
