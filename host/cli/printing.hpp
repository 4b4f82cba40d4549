// All that the program writes to stdout.
#pragma once

#include <cstdio>
#include <string_view>

#include "host/studies/table.hpp"

namespace episweep::cli {

/// Aligned on a terminal, unless `as_csv`; else as CSV, with digits that read back as the same
/// number.
void print(const Table& table, std::FILE* out = stdout, bool as_csv = false);

void print(std::string_view text);

}  // namespace episweep::cli
