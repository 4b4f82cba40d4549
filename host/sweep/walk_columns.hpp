// The columns of a table of draws that together are one parameter's path: Rt[0], Rt[7] and so on.
#pragma once

#include <vector>

#include "host/problem/problem.hpp"
#include "host/tables/csv_reader.hpp"

namespace episweep {

struct WalkColumns {
  Walk walk;
  Names headings;  // in the order of time, and then any sd's
};

/// Without a column of its sd, a path must begin at the problem's start, and its headings must not
/// be names of the model too.
std::vector<WalkColumns> walks_in(const SourcePtr& table, const Problem& problem);

/// Takes these out of `columns`, and returns one for each piece that the problem's span needs. Past
/// the last that was given, each draw walks on.
std::vector<NumberColumn> take_pieces(WalkColumns& found, std::vector<NumberColumn>& columns,
                                      const Problem& problem, std::uint64_t seed, Names& warnings);

}  // namespace episweep
