// Deals a result's unfinished blocks out to a back end's workers, and commits what they write.
#pragma once

#include "host/backend/backend.hpp"
#include "host/store/survey.hpp"

namespace episweep {

/// Adds the rows that it solves to `found.tally`. However it ends, finished blocks are committed.
void solve_blocks(Backend& backend, const Problem& problem, const ResultFile& file, Survey& found);

/// As result files record it.
std::uint8_t backend_code(Target target);

}  // namespace episweep
